name: epidemic
equations:
  S: -0.0004*S*I
  I: 0.0004*S*I - 0.1*I
initial: [990, 10]
duration: 59.4
dt: 0.6 # 100 samples
sparse_factors: [1]
