# Laser in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 0.94667.
name: laser
equations:
  x: -10*x + y*z**2 + 10*y
  y: -x*z**2 + 5*x
  z: -6*x**2 - 5*z
initial: [-2.540801356216252, -1.940570579119389, -2.9680975444071955]
duration: 9.4035837 # 150 samples, 15 to a period
dt: 0.0631113
sparse_factors: [1]
