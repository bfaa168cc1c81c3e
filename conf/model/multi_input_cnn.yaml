defaults:
  - cnn
  - _self_

_target_: seizure_exp.models.multi_input_cnn.MultiInputCnn
widths: [8, 16, 32]
dense: [64]
l2: 0.0
