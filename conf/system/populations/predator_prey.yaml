name: predator_prey
equations:
  x: 1.1*x - 0.004*x*y
  y: -0.6*y + 0.002*x*y
initial: [600, 150]
duration: 19.8
dt: 0.2 # 100 samples
sparse_factors: [1]
