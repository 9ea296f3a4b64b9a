# System 30 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: rna_replication
equations:
  x: x*(-1.61*x*y + y)
  y: y*(-1.61*x*y + x)
initial: [0.3, 0.04]
other_initial: [0.1, 0.21]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
