# @package _global_
# Shankar, Dandapat and Barma on Bonn: A against E in delta. Its split leaks.
defaults:
  - override /method: hvd_cnn
  - override /dataset: bonn
  - override /cv: window

classes: [A, E]
window:
  overlap: 0.25 # the text says 20%, but its 1,500 images a set need 25%
model: # the paper gives no widths, and the method's learn too little at this rate
  widths: [32, 64, 128]
  dense: [512]
optimizer:
  lr: 1.0e-5
trainer:
  epochs: 20
  batch_size: 64
  schedule: constant
  keep: last
  class_weights: false
