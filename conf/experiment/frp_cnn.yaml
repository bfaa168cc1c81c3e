# @package _global_
# Chakraborty's fuzzy recurrence study on TUSZ and CHB-MIT. Its split leaks.
defaults:
  - override /method: frp_cnn
  - override /dataset: pooled
  - override /cv: window

# CHB-MIT has no seizure types, so it gives windows only if you add the class `untyped`, or
# choose [preictal,sz,postictal].
classes: [absz, cpsz, fnsz, gnsz, mysz, tcsz]
