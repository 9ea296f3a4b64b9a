# Rucklidge in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 6.0721.
name: rucklidge
equations:
  x: -2*x - y*z + 6.7*y
  y: x
  z: y**2 - z
initial: [1.9257158, 3.1923835, 5.7829655]
duration: 60.316243 # 150 samples, 15 to a period
dt: 0.404807
sparse_factors: [1]
