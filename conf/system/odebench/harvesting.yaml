# System 18 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: harvesting
equations:
  x: 0.4*x*(1 - x/100) - 0.24*x/(x + 50)
initial: [21.1]
other_initial: [44.1]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
