_target_: seizure_exp.encoders.stacking.Stacking
mode: depth
