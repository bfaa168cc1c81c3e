# @package _global_
# The CNN-LSTM paper's study: two stackings by two arrangements of the network. Its split leaks.
defaults:
  - hvd_cnn_lstm
  - override /paper_data: hvd_cnn_lstm_${dataset} # on another dataset, that one's classes and channels

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      stacking: vertical,horizontal
      model.arrangement: serial,parallel
