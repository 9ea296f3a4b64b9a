# System 50 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: schnakenberg
equations:
  x: x**2*y - x + 0.24
  y: -x**2*y + 1.43
initial: [0.14, 0.6]
other_initial: [1.5, 0.9]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
