# Tsucs2 in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 0.34526.
name: tsucs2
equations:
  x: 0.5*x*z - 40*x + 40*y
  y: -x*z + 20*y
  z: -0.65*x**2 + x*y + 0.833*z
initial: [1.2969944, 1.12138, 50.028988]
duration: 3.4295777 # 150 samples, 15 to a period
dt: 0.0230173
sparse_factors: [1]
