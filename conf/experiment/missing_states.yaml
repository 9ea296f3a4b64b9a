# @package _global_
# Splines against delay DMD as the start for a rate that is not measured, at about 32, 8 and 5
# samples to a period.
defaults:
  - override /preprocessor: baseline
  - override /selector: discover

name: missing_states
variant: sampling.sparse_factors
grids:
  - system: glob(positions/*)
    sampling.sparse_factors: "[1],[4],[6]"
    selector: discover,delay_start

sampling:
  noise: [0.03]
  seeds: [0, 1, 2]

selector:
  order: 2
