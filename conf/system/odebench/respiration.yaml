# System 48 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: respiration
equations:
  x: -x*y/(0.48*x**2 + 1) - x + 18.3
  y: -x*y/(0.48*x**2 + 1) + 11.23
initial: [0.1, 30.4]
other_initial: [13.2, 5.21]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
