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
image_size: 64
trainer:
  epochs: 20
