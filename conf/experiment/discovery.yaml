# @package _global_
# The paper's five grids with no oracle. For the trajectory fit, the preprocessor is the start.
name: discovery
variant: selector
grids:
  - system: lorenz,van_der_pol
    selector: trajectory
    preprocessor: baseline,spline,edmd_poly
  - system: burgers,fisher_kpp,advection_diffusion
    selector: trajectory
    preprocessor: baseline,spline,pod_edmd_rbf
  - system: lorenz,van_der_pol
    selector: weak,ebic_elbow
    preprocessor: baseline,edmd_poly
  - system: burgers,fisher_kpp,advection_diffusion
    selector: weak,ebic_elbow
    preprocessor: baseline,pod_edmd_rbf
