# System 46 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: bar_magnets
equations:
  x: -sin(x) + 0.33*sin(x - y)
  y: -sin(y) - 0.33*sin(x - y)
initial: [0.54, -0.1]
other_initial: [0.43, 1.21]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
