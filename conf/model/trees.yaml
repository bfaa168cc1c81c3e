_target_: seizure_exp.models.trees.ExtraTrees
_partial_: true
n_trees: 300
min_leaf: 1
