# @package _global_
# Scalograms of three HVD components, each in a branch of its own.
defaults:
  - override /band: delta
  - override /encoder: hvd_cwt
  - override /stacking: parallel
  - override /model: multi_input_cnn
  - override /optimizer: adam

window:
  seconds: 5.9
  overlap: 0.2
image_size: 128
trainer:
  epochs: 20
