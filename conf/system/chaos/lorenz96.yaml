# Lorenz96 in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 2.1969.
name: lorenz96
equations:
  x: -x + y*w - z*w + 20
  y: x*z - x*w - y + 20
  z: -x*y + y*w - z + 20
  w: x*z - y*z - w + 20
initial: [-2.46820633, 0.09570264, 1.59270902, 10.21372147]
duration: 21.82254 # 150 samples, 15 to a period
dt: 0.14646
sparse_factors: [1]
