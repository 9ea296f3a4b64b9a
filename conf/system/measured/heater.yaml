defaults:
  - /system/file@_here_
  - _self_

name: heater
file: ${data}/tclab_step_clean.csv
published: "jckantor/cbe30338-book on GitHub, a step test of the TCLab heater"
columns: [T1]
held_out: 0
equations:
  T1'': 0.016 - 0.000292*T1 - 0.0534*T1'
accepted_rmse: {T1: 0.16}
