_target_: seizure_exp.models.pooled_cnn.PooledCnn
_partial_: true
widths: [16, 32]
mixing: [96, 96]
dropout: 0.2
