_target_: seizure_exp.evaluation.splits.KFold
group: patient
folds: 5
validation: 0.2
