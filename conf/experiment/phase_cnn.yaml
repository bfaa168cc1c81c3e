# @package _global_
# Chakraborty's phase coherence study on TUSZ. Its split leaks.
defaults:
  - override /method: phase_cnn
  - override /dataset: tusz
  - override /cv: window

classes: [absz, cpsz, mysz]
dataset:
  montage: referential
  average: false
  on_error: skip # some files lack FZ and PZ
