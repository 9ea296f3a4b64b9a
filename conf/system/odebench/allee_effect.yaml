# System 8 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: allee_effect
equations:
  x: 0.14*x*(1 - x/130)*(0.227272727272727*x - 1)
initial: [6.123]
other_initial: [2.1]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
