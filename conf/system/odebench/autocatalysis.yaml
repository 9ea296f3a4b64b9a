# System 6 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: autocatalysis
equations:
  x: -0.5*x**2 + 2.1*x
initial: [0.13]
other_initial: [2.24]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
