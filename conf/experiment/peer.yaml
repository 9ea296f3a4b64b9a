# @package _global_
# The paper's five grids, where PySINDy has an oracle and koopfind has none.
defaults:
  - override /preprocessor: baseline
  - override /selector: trajectory

name: peer
variant: selector.form
grids:
  - system: lorenz,van_der_pol,burgers,fisher_kpp,advection_diffusion
    selector: weak,trajectory
  - system: lorenz,van_der_pol,burgers,fisher_kpp,advection_diffusion
    selector: pysindy_oracle
    selector.form: stlsq,ensemble,weak

sampling:
  seeds: [0, 1]
