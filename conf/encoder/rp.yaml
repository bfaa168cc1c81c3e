_target_: seizure_exp.encoders.RecurrencePlot
image_size: ${image_size}
dimension: 1
delay: 1
threshold: null # a share of the largest distance
