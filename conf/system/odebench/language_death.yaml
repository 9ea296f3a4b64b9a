# System 10 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: language_death
equations:
  x: -0.8*x*(1 - x)**1.2 + 0.2*x**1.2*(1 - x)
initial: [0.83]
other_initial: [0.34]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
