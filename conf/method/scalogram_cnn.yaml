# @package _global_
# Log scalograms of the unfiltered signal, and one network for all channels, trained on crops.
defaults:
  - override /band: none
  - override /encoder: cwt_wide
  - override /stacking: depth
  - override /model: pooled_cnn
  - override /optimizer: adamw

window:
  seconds: 10
  overlap: 0.67
image_size: 48
optimizer:
  lr: 4.0e-3
  weight_decay: 0.05
trainer:
  epochs: 15
  batch_size: 32
  keep: last
  label_smoothing: 0.05
  refit: true
  augment:
    time_crop: 0.5
    frequency_mask: 0.25
    hardware:
      kept_channels: 4
