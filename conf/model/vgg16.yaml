defaults:
  - torchvision
  - _self_

name: vgg16
min_size: 32
