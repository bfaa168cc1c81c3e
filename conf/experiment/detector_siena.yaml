# @package _global_
# The detector on Siena, tested on each patient in turn and scored on the events of whole recordings.
defaults:
  - override /method: detector
  - override /dataset: siena
  - override /cv: leave_one_patient_out

classes: [bckg, sz]
dataset:
  background_ratio: 10 # bounds the cache; the scan is not thinned
events:
  scan: true
