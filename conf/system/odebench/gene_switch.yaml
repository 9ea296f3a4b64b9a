# System 20 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: gene_switch
equations:
  x: x**2/(x**2 + 1) - 0.55*x + 0.1
initial: [0.002]
other_initial: [0.25]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
