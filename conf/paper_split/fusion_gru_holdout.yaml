# @package _global_
cv:
  group: window
  test: 0.3
