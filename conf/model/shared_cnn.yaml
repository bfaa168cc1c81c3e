_target_: seizure_exp.models.shared_cnn.SharedCnn
_partial_: true
widths: [12, 24]
hidden: 32
dropout: 0.1
top: 0.25 # the share of channels that lead
fewest_leading: 1 # but at least this many when it predicts
centre: false # take each image's mean level away, which on a log scale ignores any gain
