defaults:
  - torchvision
  - _self_

name: resnet18
min_size: 32
