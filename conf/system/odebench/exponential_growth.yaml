# System 2 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: exponential_growth
equations:
  x: 0.23*x
initial: [4.78]
other_initial: [0.87]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
