_target_: seizure_exp.models.backbone.Backbone
_partial_: true
name: resnet18 # any torchvision classifier
weights: null # DEFAULT to download, or a local file
min_size: 64
