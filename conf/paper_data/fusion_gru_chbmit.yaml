# @package _global_
classes: [bckg, sz]
dataset:
  montage: chbmit
  background_ratio: 1
  on_error: skip # some files lack the FT9 and FT10 pairs
