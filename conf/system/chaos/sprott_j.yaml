# SprottJ in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 4.836.
name: sprott_j
equations:
  x: 2*z
  y: -2*y + z
  z: -x + y**2 + y
initial: [4.4786928, 2.2977432, 6.5847115]
duration: 48.0376 # 150 samples, 15 to a period
dt: 0.3224
sparse_factors: [1]
