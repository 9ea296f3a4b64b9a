# System 14 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: budworm
equations:
  x: -0.9*x**2/(x**2 + 449.44) + 0.78*x*(1 - x/81)
initial: [2.76]
other_initial: [23.3]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
