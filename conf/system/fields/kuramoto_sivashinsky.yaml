defaults:
  - /system/file@_here_
  - _self_

name: kuramoto_sivashinsky
file: ${data}/kuramoto_sivishinky.mat
published: "Rudy et al. 2017, in dynamicslab/pysindy on GitHub"
held_out: 0
equations:
  u: -u*u_x - u_xx - u_xxxx
sparse_factors: [10] # 26 snapshots
