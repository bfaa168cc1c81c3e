_target_: seizure_exp.encoders.LogSpectra
low_hz: 1.0
high_hz: 30.0
n_bands: ${image_size}
frame_seconds: 2.0
hop_seconds: 0.5
