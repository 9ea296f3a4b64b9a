# System 62 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: binocular_rivalry
equations:
  x: -x + 1/(0.246596963941606*exp(0.4*y + 0.89*z) + 1)
  y: x - y
  z: -z + 1/(0.246596963941606*exp(0.89*x + 0.4*w) + 1)
  w: z - w
initial: [2.25, -0.5, -1.13, 0.4]
other_initial: [0.342, -0.431, -0.86, 0.041]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
