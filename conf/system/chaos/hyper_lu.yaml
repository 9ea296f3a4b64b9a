# HyperLu in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 0.71629.
name: hyper_lu
equations:
  x: -36*x + 36*y + w
  y: -x*z + 20*y
  z: x*y - 3*z
  w: x*z + 1.3*w
initial: [8.11348619, 10.55664382, 18.44590719, -28.38151717]
duration: 7.1151076 # 150 samples, 15 to a period
dt: 0.0477524
sparse_factors: [1]
