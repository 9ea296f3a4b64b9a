# System 60 of ODEBench (d'Ascoli et al. 2024, MIT licence).
name: aizawa
equations:
  x: x*(z - 0.7) - 3.5*y
  y: 3.5*x + y*(z - 0.7)
  z: 0.1*x**3*z - 0.333333333333333*z**3 + 0.95*z - (x**2 + y**2)*(0.25*z + 1) + 0.65
initial: [0.1, 0.05, 0.05]
other_initial: [-0.3, 0.2, 0.1]
duration: 10
dt: 0.06711409395973 # 150 samples
sparse_factors: [1]
