defaults:
  - /system/file@_here_
  - _self_

name: heater_dropouts
file: ${data}/tclab_step.csv
published: "jckantor/cbe30338-book on GitHub, a step test of the TCLab heater"
columns: [T1]
held_out: 0
equations:
  T1'': 0.0256 - 0.000434*T1 - 0.075*T1'
accepted_rmse: {T1: 2.13} # over all rows, the dropouts too
