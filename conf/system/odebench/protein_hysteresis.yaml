# System 22 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: protein_hysteresis
equations:
  x: 0.4*x**5/(x**5 + 123) - 0.89*x + 1.4
initial: [3.1]
other_initial: [6.3]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
