# @package _global_
# Only the record that hangs has a short limit, so no record's fate depends on the machine's speed.
defaults:
  - override /system: van_der_pol
  - override /preprocessor: unruly

name: unruly
variant: preprocessor.trouble
grids:
  - preprocessor.trouble: hangs
    sampling.sparse_factors: "[16]"
    time_limit: 0.1
  - preprocessor.trouble: raises,dies,dies_once
sampling:
  sparse_factors: [8, 16]
  noise: [0.01]
  seeds: [0]
