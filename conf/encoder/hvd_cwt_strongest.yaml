defaults:
  - hvd_cwt
  - _self_

n_components: 5
keep: 3
