# System 28 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: pendulum
equations:
  x: y
  y: -0.9*sin(x)
initial: [-1.9, 0.0]
other_initial: [0.3, 0.8]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
