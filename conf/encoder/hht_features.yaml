_target_: seizure_exp.encoders.HilbertHuangFeatures
n_imfs: 6
