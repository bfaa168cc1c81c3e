_target_: seizure_exp.encoders.HvdScalogram
image_size: ${image_size}
low_hz: ${band.low}
high_hz: ${band.high}
scaling: log # or none, minmax
wavelet: morl
n_freqs: null # the image size, up to 64
n_components: 3
keep: null # draw only this many, the strongest first
cutoff_hz: null # a tenth of the band, up to 2 Hz
residual: false # true also draws what the components leave of the signal
