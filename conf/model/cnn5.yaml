defaults:
  - cnn
  - _self_

widths: [16, 32, 32, 64, 64]
block_dropout: 0.05
l2: 0.0
