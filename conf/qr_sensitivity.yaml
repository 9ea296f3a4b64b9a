# --config-name qr_sensitivity: how q and the POD rank change the score.
defaults:
  - config
  - _self_
  - search: grid

hydra:
  mode: MULTIRUN

name: qr_sensitivity
grids:
  - system: lorenz,van_der_pol
    preprocessor: baseline,edmd_poly
    system.sparse_factors: "[16]"
    system.thresholds: ode
  - system: burgers,fisher_kpp,advection_diffusion
    preprocessor: pod_edmd_rbf
    system.nx: 64

system:
  dt: 0.01
  sparse_factors: [8]
  centres: 12
  thresholds: pde_20
  max_rows: 10000
sampling:
  noise: [0.03]
  seeds: [0, 1, 2, 3, 4]
preprocessor:
  propagation: real_step
