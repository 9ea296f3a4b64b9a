# MooreSpiegel in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 1.2887.
name: moore_spiegel
equations:
  x: y
  y: 10*z
  z: -x**2*y - 4*x + 9*y - z
initial: [-3.4733266, 19.666962, -3.8262485]
duration: 12.8010817 # 150 samples, 15 to a period
dt: 0.0859133
sparse_factors: [1]
