defaults:
  - /system/file@_here_
  - _self_

name: rudy_burgers
file: ${data}/burgers.mat
published: "Rudy et al. 2017, in dynamicslab/pysindy on GitHub"
held_out: 0
equations:
  u: -u*u_x + 0.1*u_xx
sparse_factors: [4] # 26 snapshots
