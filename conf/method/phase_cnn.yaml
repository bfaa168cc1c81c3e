# @package _global_
# The matrix of mean phase coherence between channels, and a three-block CNN.
defaults:
  - override /band: mid
  - override /encoder: phase_coherence
  - override /stacking: depth
  - override /model: cnn
  - override /optimizer: adam

dataset:
  average: true # a shared reference makes the matrix a mark of the patient more than the seizure
window:
  seconds: 10
  overlap: 0.5
trainer:
  epochs: 30
