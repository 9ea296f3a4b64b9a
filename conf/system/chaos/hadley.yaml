# Hadley in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 1.4541.
name: hadley
equations:
  x: -0.2*x - y**2 - z**2 + 1.8
  y: x*y - 4*x*z - y + 1
  z: 4*x*y + x*z - z
initial: [1.3664423, 0.9309146, 0.64283417]
duration: 14.44406 # 150 samples, 15 to a period
dt: 0.09694
sparse_factors: [1]
