# System 36 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: damped_pendulum
equations:
  x: y
  y: -0.07*y*cos(x) - y - sin(x)
initial: [0.45, 0.9]
other_initial: [1.34, -0.8]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
