# @package _global_
# Simulated fields of each kind: coupled, two-dimensional, of the second order, and with edges.
defaults:
  - override /preprocessor: baseline
  - override /selector: discover

name: field_kinds
grids:
  - system: glob(field_kinds/*)

sampling:
  seeds: [0, 1, 2]
