# @package _global_
# The paper's PDE benchmark.
name: pde_main
grids:
  - system: burgers,fisher_kpp,advection_diffusion
    preprocessor: baseline,optdmd,pod_edmd_rbf

preprocessor:
  propagation: real_step
