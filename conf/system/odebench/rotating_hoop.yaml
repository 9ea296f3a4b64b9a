# System 34 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: rotating_hoop
equations:
  x: y
  y: (cos(x) - 0.93)*sin(x)
initial: [2.1, 0.0]
other_initial: [-1.2, -0.2]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
