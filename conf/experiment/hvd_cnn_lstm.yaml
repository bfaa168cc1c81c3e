# @package _global_
# Anita, Vani and Mishra on TUSZ. Its split leaks.
defaults:
  - override /method: hvd_cnn_lstm
  - override /dataset: tusz
  - override /cv: holdout

classes: [bckg, cpsz, fnsz, gnsz, spsz, tcsz]
dataset:
  background_ratio: 0.2
cv:
  group: window
  test: 0.2
  validation: 0.2
