# @package _global_
# Braindecode's networks on the waveform, trained so that they are fair baselines. Choose one
# with model.name.
defaults:
  - override /band: wide
  - override /encoder: raw
  - override /model: braindecode
  - override /optimizer: adamw

dataset:
  average: true
  resample_hz: 100 # their filters and pools are counted in samples
window:
  seconds: 5
  overlap: 0.5
model:
  batch_norm_momentum: 0.1 # with EEGNet's own 0.01, a short run predicts with stale statistics
optimizer:
  lr: 5.0e-3
  weight_decay: 0.05
trainer:
  epochs: 20
  batch_size: 32
  keep: last # the loss on one or two validation patients can be lowest before anything is learnt
  label_smoothing: 0.1
