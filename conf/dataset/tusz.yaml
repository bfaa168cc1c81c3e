_target_: seizure_exp.datasets.tusz.Tusz
montage: tcp
background_ratio: 5
parts: null # or some of [train, dev, eval]
montage_folders: null # or a list such as [01_tcp_ar]
