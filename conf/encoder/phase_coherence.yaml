_target_: seizure_exp.encoders.PhaseCoherence
image_size: null # a row per channel
amplitude: false # true adds it as a second component
