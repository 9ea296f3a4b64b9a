# SprottB in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 11.05.
name: sprott_b
equations:
  x: y*z
  y: x - y
  z: -x*y + 1
initial: [1.6878282, 1.4848132, -0.53706628]
duration: 109.764724 # 150 samples, 15 to a period
dt: 0.736676
sparse_factors: [1]
