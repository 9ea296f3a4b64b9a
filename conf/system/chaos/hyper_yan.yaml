# HyperYan in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 0.9127.
name: hyper_yan
equations:
  x: -37*x + 37*y
  y: -x*z - 11*x + 26*y
  z: x*y + x*z - y*z - 3*z - w
  w: -x*z + y*z - 38*w
initial: [-6.576620730899293, -4.617145437320736, 17.796515255115004, 0.8072357311545831]
duration: 9.0661881 # 150 samples, 15 to a period
dt: 0.0608469
sparse_factors: [1]
