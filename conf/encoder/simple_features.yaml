_target_: seizure_exp.encoders.SimpleFeatures
