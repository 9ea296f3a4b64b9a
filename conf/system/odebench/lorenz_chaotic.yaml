# System 56 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: lorenz_chaotic
equations:
  x: -10*x + 10*y
  y: -x*z + 28*x - y
  z: x*y - 2.66666666666667*z
initial: [2.3, 8.1, 12.4]
other_initial: [10.0, 20.0, 30.0]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
