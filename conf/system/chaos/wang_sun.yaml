# WangSun in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 26.958.
name: wang_sun
equations:
  x: 0.2*x + y*z
  y: -x*z - 0.01*x - 0.4*y
  z: -x*y - z
initial: [-0.54770787, 0.73876479, -0.0049284531]
duration: 267.7828 # 150 samples, 15 to a period
dt: 1.7972
sparse_factors: [1]
