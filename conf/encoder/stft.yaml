_target_: seizure_exp.encoders.Spectrogram
image_size: ${image_size}
low_hz: ${band.low}
high_hz: ${band.high}
scaling: log # or none, minmax
frame_seconds: 1.0
frame_overlap: 0.875
