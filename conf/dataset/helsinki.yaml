_target_: seizure_exp.datasets.helsinki.Helsinki
experts: majority # or all, any: how many of the three must mark a seizure
background_ratio: 5
