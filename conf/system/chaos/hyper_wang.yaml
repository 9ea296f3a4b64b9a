# HyperWang in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 0.64815.
name: hyper_wang
equations:
  x: -10*x + 10*y
  y: -x*z + 40*x + w
  z: 4*x**2 - 2.5*z
  w: -10.6*x
initial: [0.16824907, 0.16854103, 37.04033781, -15.29027381]
duration: 6.4383049 # 150 samples, 15 to a period
dt: 0.0432101
sparse_factors: [1]
