# SprottQ in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 4.8443.
name: sprott_q
equations:
  x: -z
  y: x - y
  z: 3.1*x + y**2 + 0.5*z
initial: [2.978102, -0.065260683, -2.8031286]
duration: 48.119997 # 150 samples, 15 to a period
dt: 0.322953
sparse_factors: [1]
