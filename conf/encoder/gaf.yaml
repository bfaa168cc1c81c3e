_target_: seizure_exp.encoders.GramianAngularField
image_size: ${image_size}
field: summation # or difference
amplitude: false # true adds it as a second component
