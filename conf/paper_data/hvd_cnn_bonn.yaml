# @package _global_
# The paper's three tasks.
hydra:
  sweeper:
    params:
      classes: "[A,E],[D,E],[A,D]"
