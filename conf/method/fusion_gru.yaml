# @package _global_
# A CNN-GRU's features, fused by CCA with Hilbert-Huang features.
defaults:
  - override /band: wide
  - override /encoder: raw_and_hht
  - override /model: fusion
  - override /optimizer: rmsprop

dataset:
  average: true
window:
  seconds: 2
  overlap: 0.0
trainer:
  epochs: 8
  batch_size: 64
