defaults:
  - /system/file@_here_
  - _self_

name: lynx_hare
file: ${data}/hudson-bay-lynx-hare.csv
published: "the Hudson's Bay Company's pelt counts, in stan-dev/example-models on GitHub"
held_out: 0
equations:
  Lynx: -0.926*Lynx + 0.0275*Hare*Lynx
  Hare: 0.481*Hare - 0.0248*Hare*Lynx
accepted_rmse: {Lynx: 3.17, Hare: 4.28}
