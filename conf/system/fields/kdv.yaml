defaults:
  - /system/file@_here_
  - _self_

name: kdv
file: ${data}/kdv.mat
published: "Rudy et al. 2017, in dynamicslab/pysindy on GitHub"
held_out: 0
equations:
  u: -6*u*u_x - u_xxx
sparse_factors: [8] # 26 snapshots
