_target_: seizure_exp.evaluation.splits.LeaveOnePatientOut
validation: 0.2
