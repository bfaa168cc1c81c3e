# @package _global_
# The classical baseline: band powers and waveform statistics with extra trees.
defaults:
  - override /band: none
  - override /encoder: simple_features
  - override /model: trees

window:
  seconds: 5
  overlap: 0.5
trainer:
  refit: true
