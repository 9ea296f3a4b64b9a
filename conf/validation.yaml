# --config-name validation: every candidate of a tuned setting, on one record.
defaults:
  - config
  - _self_
  - override preprocessor: spline

hydra:
  mode: MULTIRUN

name: validation
record:
  sparse_factor: 16
  noise: 0.03
  seed: 0

sampling:
  sparse_factors: ["${record.sparse_factor}"]
  noise: ["${record.noise}"]
  seeds: ["${record.seed}"]
