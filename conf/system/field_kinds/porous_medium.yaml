name: porous_medium
equations:
  u: 0.1*(u*u_xx + u_x**2)
initial: [1.3 + 0.5*a]
smooth: {a: [13, 0.25]}
points: [128]
duration: 2
snapshots: 60
sparse_factors: [1]
noise: [0.05]
