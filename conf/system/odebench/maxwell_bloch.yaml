# System 52 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: maxwell_bloch
equations:
  x: -0.1*x + 0.1*y
  y: 0.21*x*z - 0.21*y
  z: -1.054*x*y - 0.34*z + 1.394
initial: [1.3, 1.1, 0.89]
other_initial: [0.89, 1.3, 1.1]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
