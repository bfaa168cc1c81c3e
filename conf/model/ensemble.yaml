defaults:
  - mlp@members.mlp
  - trees@members.trees
  - kernel_ridge@members.kernel
  - _self_

_target_: seizure_exp.models.ensemble.Ensemble
_partial_: true
shares:
  mlp: 0.25
  trees: 0.25
  kernel: 0.5
