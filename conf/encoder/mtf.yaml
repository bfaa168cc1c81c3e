_target_: seizure_exp.encoders.MarkovTransitionField
image_size: ${image_size}
bins: fd # Freedman-Diaconis, or a number
max_bins: 64
strategy: auto # uniform for fd, quantile for a number
amplitude: false # true adds it as a second component
