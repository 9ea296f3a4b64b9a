# @package _global_
# Three published fields, from 26 snapshots with 5% noise. Give their folder as data=FOLDER.
defaults:
  - override /preprocessor: baseline
  - override /selector: discover

name: fields
variant: selector
grids:
  - system: glob(fields/*)
    selector: discover,pysindy_stlsq,pysindy_weak

sampling:
  noise: [0.05]
  seeds: [0, 1, 2, 3, 4]
