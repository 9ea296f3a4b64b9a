# System 58 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: rossler
equations:
  x: -5*y - 5*z
  y: 5*x + 0.5*y
  z: 5*z*(x - 5.7) + 1.0
initial: [2.3, 1.1, 0.8]
other_initial: [-0.1, 4.1, -2.1]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
