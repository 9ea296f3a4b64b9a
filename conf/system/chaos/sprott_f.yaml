# SprottF in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 19.244.
name: sprott_f
equations:
  x: y + z
  y: -x + 0.5*y
  z: x**2 - z
initial: [-0.98941275, -1.4191706, 0.85797204]
duration: 191.15657 # 150 samples, 15 to a period
dt: 1.28293
sparse_factors: [1]
