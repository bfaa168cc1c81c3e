# @package _global_
# Sadam and Nalini on CHB-MIT. Its split leaks.
defaults:
  - override /method: fusion_gru
  - override /dataset: chbmit
  - override /cv: holdout

classes: [bckg, sz]
dataset:
  montage: chbmit
  background_ratio: 1
  on_error: skip # some files lack the FT9 and FT10 pairs
cv:
  group: window
  test: 0.3
trainer:
  epochs: 25
