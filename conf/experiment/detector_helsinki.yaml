# @package _global_
# The detector on Helsinki, split by patient and scored on the events of whole recordings.
defaults:
  - override /method: detector
  - override /dataset: helsinki
  - override /cv: patient

classes: [bckg, sz]
dataset:
  background_ratio: 3 # bounds the cache; the scan is not thinned
events:
  scan: true
