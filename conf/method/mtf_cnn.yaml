# @package _global_
# Markov transition fields and a five-block CNN.
defaults:
  - override /band: delta
  - override /encoder: mtf
  - override /stacking: depth
  - override /model: cnn5
  - override /optimizer: adam

window:
  seconds: 10
  overlap: 0.5
image_size: 32
channels: separate # with all channels in one example it does not learn from a small corpus
trainer:
  epochs: 6
