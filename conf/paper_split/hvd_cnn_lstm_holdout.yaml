# @package _global_
cv:
  group: window
  test: 0.2
  validation: 0.2
