# ShimizuMorioka in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 12.038.
name: shimizu_morioka
equations:
  x: y
  y: -x*z + x - 0.85*y
  z: x**2 - 0.5*z
initial: [0.016838697, 0.03489384, 0.35346848]
duration: 119.577417 # 150 samples, 15 to a period
dt: 0.802533
sparse_factors: [1]
