# @package _global_
# Sadam and Nalini on CHB-MIT. Its split leaks.
defaults:
  - override /method: fusion_gru
  - override /dataset: chbmit
  - override /paper_data: fusion_gru_chbmit
  - override /cv: holdout
  - override /paper_split: fusion_gru_${cv} # any other cv keeps its own settings

trainer:
  epochs: 25
