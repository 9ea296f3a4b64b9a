# @package _global_
# Choosing the number of terms at the EBIC elbow, with no oracle.
name: model_selection
defaults:
  - override /selector: ebic_elbow

grids:
  - system: van_der_pol
    preprocessor: baseline,edmd_poly
    system.sparse_factors: "[8]"
  - system: burgers
    preprocessor: baseline,pod_edmd_rbf
    system.nx: 48
    system.rank: 6
    system.thresholds: pde_20
  - system: fisher_kpp_front
    preprocessor: baseline,pod_edmd_rbf

system:
  dt: 0.01
  sparse_factors: [4]
  centres: 20
  max_rows: 5000
sampling:
  noise: [0.01]
  seeds: [0, 1, 2, 3, 4]
preprocessor:
  propagation: real_step
