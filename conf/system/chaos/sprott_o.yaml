# SprottO in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 9.755.
name: sprott_o
equations:
  x: y
  y: x - z
  z: x*z + x + 2.7*y
initial: [0.20549455, 0.022792985, 0.93636949]
duration: 96.899617 # 150 samples, 15 to a period
dt: 0.650333
sparse_factors: [1]
