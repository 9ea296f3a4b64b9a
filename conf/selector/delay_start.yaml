# As discover, but an ODE's unmeasured rates start from delay DMD, and not from splines.
defaults:
  - discover
  - _self_

name: delay_start
slopes: delay
