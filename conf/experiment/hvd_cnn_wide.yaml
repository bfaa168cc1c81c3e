# @package _global_
# The Bonn paper again, with what it leaves open chosen so that the least signal is lost.
defaults:
  - hvd_cnn
  - _self_

band:
  order: 1
encoder:
  cutoff_hz: 12
  low_hz: 0.5
  high_hz: 80
  wavelet: cmor1.5-1.0
