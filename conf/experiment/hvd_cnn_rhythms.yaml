# @package _global_
# The Bonn paper's table: its three tasks by four rhythms. Its split leaks.
defaults:
  - hvd_cnn
  - override /paper_data: hvd_cnn_${dataset} # on another dataset, that one's classes and channels

classes: null
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      band: delta,theta,alpha,beta
