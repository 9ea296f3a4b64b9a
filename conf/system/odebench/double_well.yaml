# System 32 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: double_well
equations:
  x: y
  y: -x**3 + x - 0.18*y
initial: [-1.8, -1.8]
other_initial: [5.8, 0.0]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
