_target_: seizure_exp.encoders.GramianAngularField
image_size: ${image_size}
field: summation # or difference
