# SprottD in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 4.8333.
name: sprott_d
equations:
  x: -y
  y: x + z
  z: x*z + 3*y**2
initial: [-1.3396906, -0.21238338, 0.32982163]
duration: 48.01078 # 150 samples, 15 to a period
dt: 0.32222
sparse_factors: [1]
