# System 26 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: competition
equations:
  x: x*(-x - 2*y + 3)
  y: y*(-x - y + 2)
initial: [5.0, 4.3]
other_initial: [2.3, 3.6]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
