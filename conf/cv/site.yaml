_target_: seizure_exp.evaluation.splits.LeaveOneSiteOut
validation: 0.2 # of the other sites' patients
