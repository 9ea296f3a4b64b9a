# HyperQi in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 0.06186.
name: hyper_qi
equations:
  x: -50*x + y*z + 50*y
  y: -x*z + 24*x + 24*y
  z: x*y - 13*z - 33*w
  w: x*y + 30*z - 8*w
initial: [11.250900857894639, -3.647077762541555, 50.16987924937642, -168.2485185683687]
duration: 0.61448047 # 150 samples, 15 to a period
dt: 0.00412403
sparse_factors: [1]
