defaults:
  - torchvision
  - _self_

name: alexnet
min_size: 64
