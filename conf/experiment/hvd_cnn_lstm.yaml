# @package _global_
# Anita, Vani and Mishra on TUSZ. Its split leaks.
defaults:
  - override /method: hvd_cnn_lstm
  - override /dataset: tusz
  - override /paper_data: hvd_cnn_lstm_tusz
  - override /cv: holdout
  - override /paper_split: hvd_cnn_lstm_${cv} # any other cv keeps its own settings
