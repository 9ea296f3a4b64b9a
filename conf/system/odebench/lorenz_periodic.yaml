# System 54 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: lorenz_periodic
equations:
  x: -5.1*x + 5.1*y
  y: -x*z + 12*x - y
  z: x*y - 1.67*z
initial: [2.3, 8.1, 12.4]
other_initial: [10.0, 20.0, 30.0]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
