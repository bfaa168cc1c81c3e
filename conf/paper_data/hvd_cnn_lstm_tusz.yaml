# @package _global_
classes: [bckg, cpsz, fnsz, gnsz, spsz, tcsz]
dataset:
  background_ratio: 0.2
