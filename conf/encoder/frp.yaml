_target_: seizure_exp.encoders.FuzzyRecurrencePlot
image_size: ${image_size}
delay: auto
dimension: auto
clusters: auto
max_dimension: 8
max_clusters: 5
seed: 0
amplitude: false # true adds it as a second component
