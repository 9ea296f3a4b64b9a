# System 40 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: weak_oscillator
equations:
  x: y
  y: -x + 0.886*y*(1 - x**2)
initial: [0.63, -0.03]
other_initial: [0.2, 0.2]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
