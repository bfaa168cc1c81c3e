# All that the recording holds, whatever the band, with a wavelet short enough to show spikes.
defaults:
  - cwt
  - _self_

low_hz: 0.3
high_hz: 100
wavelet: cmor1.5-1.0
