# @package _global_
# Shankar, Dandapat and Barma on TUSZ. Its split leaks.
defaults:
  - override /method: mtf_cnn
  - override /dataset: tusz
  - override /cv: holdout

classes: [absz, cpsz, fnsz, gnsz, mysz, tcsz]
dataset:
  montage: referential
  montage_folders: [02_tcp_le]
  on_error: skip # some files lack FZ and PZ
image_size: 128
cv:
  group: window
  test: 0.2
  validation: 0.1
optimizer:
  lr: 0.1
trainer:
  epochs: 100
  batch_size: 128
  lr_decay: 1.0e-6
  schedule: inverse_time
  keep: last
  class_weights: false
