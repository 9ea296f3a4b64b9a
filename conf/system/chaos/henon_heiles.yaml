# HenonHeiles in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 6.37.
name: henon_heiles
equations:
  x: z
  y: w
  z: -2*x*y - x
  w: -x**2 + y**2 - y
initial: [-0.29707259, -0.0031367513, 0.42548865, 0.071905482]
duration: 63.275383 # 150 samples, 15 to a period
dt: 0.424667
sparse_factors: [1]
