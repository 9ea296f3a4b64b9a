# Bouali2 in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 7.6779.
name: bouali2
equations:
  x: -3*x*y + 3*x - 2.2*z
  y: x**2*y - y
  z: 0.00400005*x
initial: [-0.79392257, 1.3617589, -0.030578888]
duration: 76.26714 # 150 samples, 15 to a period
dt: 0.51186
sparse_factors: [1]
