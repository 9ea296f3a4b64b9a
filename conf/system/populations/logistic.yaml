name: logistic
equations:
  x: 0.5*x - 0.0005*x**2
initial: [30]
duration: 19.8
dt: 0.2 # 100 samples
sparse_factors: [1]
