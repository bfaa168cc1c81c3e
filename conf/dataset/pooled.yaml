_target_: seizure_exp.datasets.pooled.Pooled
background_ratio: 5
sources:
  tusz:
    _target_: seizure_exp.datasets.tusz.Tusz
    root: null
    parts: null
    montage_folders: null
  chbmit:
    _target_: seizure_exp.datasets.chbmit.ChbMit
    root: null
