_target_: seizure_exp.models.braindecode.Braindecode
_partial_: true
name: EEGNet # any of that library's classifiers
options: {} # its own arguments, as in +model.options.drop_prob=0.5
weights: null # a local .safetensors or .pt file
batch_norm_momentum: null # null: the classifier's own
