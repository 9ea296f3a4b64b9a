name: fitzhugh_nagumo
equations:
  u: u_xx + u - u**3 - v
  v: 0.2*u - 0.1*v + 0.05
initial: [a, 0.3*b]
smooth: {a: [7, 1.5], b: [8, 2]}
points: [128]
length: 40
duration: 30
snapshots: 100
sparse_factors: [1]
noise: [0.05]
