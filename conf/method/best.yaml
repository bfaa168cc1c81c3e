# @package _global_
# Rich features pooled over channels, read by an MLP, extra trees and kernel ridge together.
defaults:
  - override /band: none
  - override /encoder: rich_features
  - override /model: ensemble
  - override /optimizer: adamw

window:
  seconds: 5
  overlap: 0.5
optimizer:
  weight_decay: 0.1
trainer:
  epochs: 20
  batch_size: 64
  keep: last
  label_smoothing: 0.05
  refit: true
