# @package _global_
# Seizure against background on any scalp montage: log spectra beside the recording's own
# background, one small network for all channels, and training on varied hardware.
defaults:
  - override /band: none
  - override /encoder: log_spectra
  - override /model: shared_cnn
  - override /optimizer: adamw

classes: [bckg, sz]
dataset:
  montage: own_banana
  resample_hz: 64
  background_ratio: 30
window:
  seconds: 10
  overlap: 0.75
background:
  enabled: true
image_size: 32
model:
  widths: [16, 32]
  centre: true
  fewest_leading: 3
optimizer:
  lr: 4.0e-3
  weight_decay: 0.05
trainer:
  epochs: 40
  batch_size: 32
  precision: 32
  keep: last
  class_weights: false
  undersample: 1.7
  refit: true
  label_smoothing: 0.05
  augment:
    hardware:
      kept_channels: 6
      tilt: 0.3
      filters: 0.5
      frequency_shift: 2
      slowing: 0.2
      hum: 0.1
      noisy_channels: 0.3
      artefacts: 0.35
      dropouts: 0.1
      overlay: 0.4
      background_drift: 0.15
      background_lost: 0.1
events:
  scan: true
  min_threshold: 0.7
  smoothing: 5
