# @package _global_
# Fuzzy recurrence plots and a six-block CNN.
defaults:
  - override /band: mid
  - override /encoder: frp
  - override /stacking: depth
  - override /model: cnn6
  - override /optimizer: adam

window: # the paper gives none; in 10 s a pixel spans several cycles and averages them away
  seconds: 2
  overlap: 0.0
image_size: 32
channels: separate # with all channels in one example it does not learn from a small corpus
trainer:
  epochs: 6
