defaults:
  - cnn
  - _self_

widths: [16, 32, 32, 64, 64, 64]
dense: [128, 64, 64, 32]
block_dropout: 0.05
dropout: 0.1
