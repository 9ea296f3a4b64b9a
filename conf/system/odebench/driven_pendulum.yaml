# System 44 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: driven_pendulum
equations:
  x: y
  y: -0.64*y*abs(y) - sin(x) + 1.67
initial: [1.47, -0.2]
other_initial: [-1.9, 0.03]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
