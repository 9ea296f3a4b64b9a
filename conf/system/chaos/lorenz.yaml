# Lorenz in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 1.5008.
name: lorenz
equations:
  x: -10*x + 10*y
  y: -x*z + 28*x - y
  z: x*y - 2.667*z
initial: [-9.7869288, -15.03852, 20.533978]
duration: 14.907897 # 150 samples, 15 to a period
dt: 0.100053
sparse_factors: [1]
