_target_: seizure_exp.evaluation.chronological.Chronological
train: 0.5 # of each patient's seizures, the earliest
validation: 0.2 # of those, the latest
order: auto # or start_time, file
