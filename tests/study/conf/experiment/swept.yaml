# @package _global_
# A sweep as Hydra's own documentation writes it.
name: swept
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      system: lorenz,van_der_pol
      preprocessor: baseline,linear
