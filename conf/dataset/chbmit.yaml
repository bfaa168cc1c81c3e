_target_: seizure_exp.datasets.corpora.chbmit.ChbMit
background_ratio: 5
