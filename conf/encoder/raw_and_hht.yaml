defaults:
  - raw@signal
  - hht_features@features
  - _self_

_target_: seizure_exp.encoders.Views
