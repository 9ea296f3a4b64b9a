# PanXuZhou in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 1.7829.
name: pan_xu_zhou
equations:
  x: -10*x + 10*y
  y: -x*z + 16*x
  z: x*y - 2.6667*z
initial: [-3.03805747, -1.98052429, 14.65665869]
duration: 17.71014 # 150 samples, 15 to a period
dt: 0.11886
sparse_factors: [1]
