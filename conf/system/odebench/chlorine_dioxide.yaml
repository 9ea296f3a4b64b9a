# System 42 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: chlorine_dioxide
equations:
  x: -4*x*y/(x**2 + 1) - x + 8.9
  y: 1.4*x*(-y/(x**2 + 1) + 1)
initial: [0.2, 0.35]
other_initial: [3.0, 7.8]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
