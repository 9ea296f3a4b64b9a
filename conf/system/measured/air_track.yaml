defaults:
  - /system/file@_here_
  - _self_

name: air_track
file: ${data}/real_linear_h_1.txt
published: "Schmidt and Lipson 2009, the supplementary data"
time: c2 # The file has no header: a trial, the time, the position and a derived velocity.
columns: [c3]
held_out: 0
equations:
  c3'': -6.22*c3 - 0.01368*c3'
accepted_rmse: {c3: 0.41}
