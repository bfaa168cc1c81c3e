# @package _global_
# The Markov transition field paper's table: four rhythms by three image sizes. Its split leaks.
defaults:
  - mtf_cnn
  - override /paper_data: mtf_cnn_${dataset} # on another dataset, that one's classes and channels

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      band: delta,theta,alpha,beta
      image_size: 32,64,128
