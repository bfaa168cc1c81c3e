_target_: torch.optim.RMSprop
_partial_: true
lr: 0.001
alpha: 0.9
momentum: 0.0
weight_decay: 0.0
