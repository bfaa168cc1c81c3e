_target_: seizure_exp.datasets.siena.Siena
background_ratio: 5
