# @package _global_
# The fusion paper's table: three optimizers. Its split leaks.
defaults:
  - fusion_gru
  - override /paper_data: fusion_gru_${dataset} # on another dataset, that one's classes and channels

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      optimizer: rmsprop,adam,sgd
