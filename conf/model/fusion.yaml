defaults:
  - cnn_gru@network
  - mlp@classifier
  - _self_

_target_: seizure_exp.models.fusion.CcaFusion
_partial_: true
use: both # or deep, handmade
combine: concatenate # or sum
n_pairs: 32
ridge: 1.0
classifier:
  dense: [128, 64]
  activation: sigmoid
  input_dropout: 0.0
  dropout: 0.1
