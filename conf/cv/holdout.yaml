_target_: seizure_exp.evaluation.splits.Holdout
group: strict
test: 0.2
validation: 0.2
