# @package _global_
# Koopman upsampling against straight lines and tuned splines.
name: classical
grids:
  - system: lorenz,van_der_pol
    preprocessor: baseline,linear,spline,edmd_poly
    preprocessor.propagation: real_step
  - system: burgers,fisher_kpp
    preprocessor: baseline,linear,spline,pod_edmd_rbf
  - system: advection_diffusion # on the grid of the other two
    preprocessor: baseline,linear,spline,pod_edmd_rbf
    system.dt: 0.005
    system.nx: 64
    system.sparse_factors: "[4,8,16,32]"
    system.noise: "[0,0.01,0.03,0.05,0.1]"
    system.seeds: "[0,1,2,3,4,5,6,7]"
    system.centres: 30
    system.max_rows: 30000

system:
  rank: auto
