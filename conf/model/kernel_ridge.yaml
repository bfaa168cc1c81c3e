_target_: seizure_exp.models.kernel_ridge.KernelRidge
_partial_: true
gamma: 2.0
ridge: 0.03
sharpness: 7.0
max_rows: 6000
