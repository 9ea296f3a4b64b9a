# System 16 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: landau
equations:
  x: -0.001*x**5 + 0.04*x**3 + 0.1*x
initial: [0.94]
other_initial: [1.65]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
