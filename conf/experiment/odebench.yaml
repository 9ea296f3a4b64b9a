# @package _global_
# Half of ODEBench: one run of 150 samples, with 5% relative noise.
defaults:
  - override /preprocessor: baseline
  - override /selector: discover

name: odebench
variant: selector
grids:
  - system: glob(odebench/*)
    selector: discover,pysindy_stlsq,pysindy_ensemble,pysindy_weak

system:
  degree: null
sampling:
  noise: [0.05]
  errors: relative
  seeds: [0]
