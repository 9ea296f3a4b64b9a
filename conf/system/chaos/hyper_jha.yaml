# HyperJha in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 0.85645.
name: hyper_jha
equations:
  x: -10*x + 10*y + w
  y: -x*z + 28*x - y
  z: x*y - 2.667*z
  w: -x*z + 1.3*w
initial: [13.76544888070825, 20.203791990082554, 32.08179795423583, -51.189321449994914]
duration: 8.5073636 # 150 samples, 15 to a period
dt: 0.0570964
sparse_factors: [1]
