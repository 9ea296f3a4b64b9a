# System 38 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: lienard
equations:
  x: -1.12333333333333*x**3 + 3.37*x + 3.37*y
  y: -0.29673590504451*x
initial: [0.7, 0.0]
other_initial: [-1.1, -0.7]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
