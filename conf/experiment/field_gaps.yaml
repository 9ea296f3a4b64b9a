# @package _global_
# Burgers without 30% of its values, which are scattered or lie in blocks of three sizes.
defaults:
  - override /system: field_kinds/burgers_1d
  - override /preprocessor: baseline
  - override /selector: discover

name: field_gaps
variant: system.block
grids:
  - system.block: 0.0,0.03,0.1,0.25

system:
  gaps: 0.3
  block: 0.0

sampling:
  seeds: [0, 1, 2]
