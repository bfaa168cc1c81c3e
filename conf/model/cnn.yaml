_target_: seizure_exp.models.cnn.Cnn
_partial_: true
widths: [16, 32, 64]
dense: [64, 32]
stride: auto # of the first convolution: 2 over 64 px, else 1
batch_norm: true
block_dropout: 0.0
dropout: 0.2
l2: 1.0e-4
