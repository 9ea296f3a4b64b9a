# @package _global_
# Chaotic polynomial systems: 150 samples, 15 to a period, with 5% noise.
defaults:
  - override /preprocessor: baseline
  - override /selector: discover

name: chaos
variant: selector
grids:
  - system: glob(chaos/*)
    selector: discover,pysindy_stlsq,pysindy_ensemble,pysindy_weak

system:
  degree: null
sampling:
  noise: [0.05]
  seeds: [0]
