# @package _global_
# The four interpolation strategies, on the sparsest and noisiest data.
name: strategy_ablation
variant: preprocessor.strategy
grids:
  - system: lorenz,van_der_pol
    preprocessor: baseline
  - system: lorenz,van_der_pol
    preprocessor: edmd_poly,edmd_rbf
    preprocessor.strategy: local_reset,global_rollout,residual_corrected,two_sided
  - system: burgers,fisher_kpp
    system.sparse_factors: "[32]"
    preprocessor: baseline
  - system: burgers,fisher_kpp
    system.sparse_factors: "[32]"
    preprocessor: pod_edmd_rbf
    preprocessor.strategy: local_reset,global_rollout,residual_corrected,two_sided

system:
  sparse_factors: [64]
  rank: 8
  centres: 40
sampling:
  noise: [0.1]
  seeds: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19]
  append_final: false
  seeding: plain
preprocessor:
  propagation: real_step
