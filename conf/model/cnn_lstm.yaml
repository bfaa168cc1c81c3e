_target_: seizure_exp.models.cnn_lstm.CnnLstm
_partial_: true
widths: [16, 32]
dense: [64]
hidden: 64
arrangement: serial # or parallel
stride: auto
dropout: 0.2
