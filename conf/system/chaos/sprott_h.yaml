# SprottH in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 20.229.
name: sprott_h
equations:
  x: -y + z**2
  y: x + 0.5*y
  z: x - z
initial: [-1.360042, 0.62585352, -1.2788196]
duration: 200.9414 # 150 samples, 15 to a period
dt: 1.3486
sparse_factors: [1]
