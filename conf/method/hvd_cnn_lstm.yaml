# @package _global_
# Scalograms of the three strongest of five HVD components, stacked into one image.
defaults:
  - override /band: broad
  - override /encoder: hvd_cwt_strongest
  - override /stacking: vertical
  - override /model: cnn_lstm
  - override /optimizer: adam

window:
  seconds: 10
  overlap: 0.5
image_size: 32
trainer:
  epochs: 20
