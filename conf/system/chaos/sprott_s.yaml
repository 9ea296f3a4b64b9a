# SprottS in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 3.3505.
name: sprott_s
equations:
  x: -x - 4*y
  y: x + z**2
  z: x + 1
initial: [0.12635702, 0.12260693, 1.2215429]
duration: 33.281683 # 150 samples, 15 to a period
dt: 0.223367
sparse_factors: [1]
