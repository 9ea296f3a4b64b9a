# @package _global_
# A few seconds of work, to check an installation.
name: smoke
grids:
  - system: van_der_pol
    preprocessor: baseline,edmd_poly
  - system: burgers
    preprocessor: baseline,pod_edmd_rbf

sampling:
  sparse_factors: [8, 16]
  noise: [0.01]
  seeds: [0, 1]
