_target_: seizure_exp.datasets.corpora.siena.Siena
background_ratio: 5
