# System 24 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: harmonic_oscillator
equations:
  x: y
  y: -2.1*x
initial: [0.4, -0.03]
other_initial: [0.0, 0.2]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
