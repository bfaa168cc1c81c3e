_target_: seizure_exp.datasets.chbmit.ChbMit
background_ratio: 5
