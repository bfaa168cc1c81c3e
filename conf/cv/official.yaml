_target_: seizure_exp.evaluation.splits.Official
validation: 0.2 # of train, where dev is the test set
