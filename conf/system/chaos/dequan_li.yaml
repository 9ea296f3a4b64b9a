# DequanLi in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 0.083806.
name: dequan_li
equations:
  x: 0.16*x*z - 40*x + 40*y
  y: -x*z + 55*x + 20*y
  z: -0.65*x**2 + x*y + 1.833*z
initial: [-11.395722, -104.12614, 202.46173]
duration: 0.83247343 # 150 samples, 15 to a period
dt: 0.00558707
sparse_factors: [1]
