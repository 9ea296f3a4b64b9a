# SprottK in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 7.006.
name: sprott_k
equations:
  x: x*y - z
  y: x - y
  z: x + 0.3*z
initial: [-1.3165015, -1.5429951, 0.664053]
duration: 69.592983 # 150 samples, 15 to a period
dt: 0.467067
sparse_factors: [1]
