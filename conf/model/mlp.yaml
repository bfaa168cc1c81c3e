_target_: seizure_exp.models.mlp.Mlp
_partial_: true
dense: [256, 128]
activation: gelu # or relu, sigmoid
dropout: 0.2
input_dropout: 0.1
