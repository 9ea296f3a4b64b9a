# System 4 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: rc_circuit
equations:
  x: -0.5 + 1/(1 + 1.64872127070013*exp(-1.04166666666667*x))
initial: [0.8]
other_initial: [0.02]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
