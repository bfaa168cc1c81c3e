# @package _global_
# Shankar, Dandapat and Barma on TUSZ. Its split leaks.
defaults:
  - override /method: mtf_cnn
  - override /dataset: tusz
  - override /paper_data: mtf_cnn_tusz
  - override /cv: holdout
  - override /paper_split: mtf_cnn_${cv} # any other cv keeps its own settings

image_size: 128
optimizer:
  lr: 0.1
trainer:
  epochs: 100
  batch_size: 128
  lr_decay: 1.0e-6
  schedule: inverse_time
  keep: last
  class_weights: false
