_target_: seizure_exp.encoders.RichFeatures
