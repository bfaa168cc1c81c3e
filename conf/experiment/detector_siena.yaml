# @package _global_
# The detector on Siena, split by patient and scored on the events of whole recordings.
defaults:
  - override /method: detector
  - override /dataset: siena
  - override /cv: patient

classes: [bckg, sz]
dataset:
  background_ratio: 10 # bounds the cache; the scan is not thinned
events:
  scan: true
