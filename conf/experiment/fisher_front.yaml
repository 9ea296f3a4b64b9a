# @package _global_
# Fisher-KPP from a steep front.
name: fisher_front
grids:
  - system: fisher_kpp_front
    preprocessor: baseline,pod_edmd_rbf

preprocessor:
  propagation: real_step
