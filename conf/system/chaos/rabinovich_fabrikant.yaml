# RabinovichFabrikant in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 2.3356.
name: rabinovich_fabrikant
equations:
  x: x**2*y + 0.87*x + y*z - y
  y: -x**3 + 3*x*z + x + 0.87*y
  z: -2*x*y*z - 2.2*z
initial: [-1.8207276, 0.83440917, 0.2078248]
duration: 23.200343 # 150 samples, 15 to a period
dt: 0.155707
sparse_factors: [1]
