# @package _global_
# Fuzzy recurrence plots and a six-block CNN.
defaults:
  - override /band: mid
  - override /encoder: frp
  - override /stacking: depth
  - override /model: cnn6
  - override /optimizer: adam

window:
  seconds: 10
  overlap: 0.5
image_size: 32
channels: separate # with all channels in one example it does not learn from a small corpus
trainer:
  epochs: 6
