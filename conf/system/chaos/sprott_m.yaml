# SprottM in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 5.3644.
name: sprott_m
equations:
  x: -z
  y: -x**2 - y
  z: 1.7*x + y + 1.7
initial: [1.6024402, -1.5983203, -2.6236374]
duration: 53.286423 # 150 samples, 15 to a period
dt: 0.357627
sparse_factors: [1]
