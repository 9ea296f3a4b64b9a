# System 12 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: laser_photons
equations:
  x: -0.1107*x**2 + 1.8*x
initial: [11.0]
other_initial: [1.3]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
