# @package _global_
# The paper's ODE benchmark.
name: ode_main
grids:
  - system: lorenz,van_der_pol
    preprocessor: baseline,edmd_poly,edmd_rbf

preprocessor:
  propagation: real_step
