_target_: seizure_exp.encoders.Scalogram
image_size: ${image_size}
low_hz: ${band.low}
high_hz: ${band.high}
scaling: log # or none, minmax
wavelet: morl
n_freqs: null # the image size, up to 64
