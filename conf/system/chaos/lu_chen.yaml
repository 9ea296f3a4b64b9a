# LuChen in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 2.3385.
name: lu_chen
equations:
  x: -36*x + 36*y
  y: -x*z + 18*y
  z: x*y - 3*z
initial: [10.956479, 9.8813092, 22.676714]
duration: 23.2291 # 150 samples, 15 to a period
dt: 0.1559
sparse_factors: [1]
