# AtmosphericRegime in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 89.595.
name: atmospheric_regime
equations:
  x: 1.1*x*y + 0.05*x
  y: -1.1*x**2 - 2*y*z - 0.01*y - 5*z**2 + 3*z
  z: 2*y**2 + 5*y*z - 3*y - 0.01*z
initial: [0.026544189906947246, 0.20580772677536016, 0.43758119702219506]
duration: 889.977 # 150 samples, 15 to a period
dt: 5.973
sparse_factors: [1]
