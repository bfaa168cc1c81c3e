_target_: seizure_exp.models.mlp.Mlp
_partial_: true
dense: [128, 64]
activation: relu
dropout: 0.2
