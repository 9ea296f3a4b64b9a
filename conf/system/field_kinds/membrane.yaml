name: membrane
equations:
  u'': 0.5*(u_xx + u_yy) - 0.2*u_t
initial: [a, b]
smooth: {a: [5, 0.6], b: [6, 0.6]}
points: [48, 48]
length: 10
duration: 6
snapshots: 50
sparse_factors: [1]
noise: [0.05]
