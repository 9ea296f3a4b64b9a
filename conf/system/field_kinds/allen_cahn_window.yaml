# A part of the domain, so nothing is known of its edges.
name: allen_cahn_window
equations:
  u: 0.3*(u_xx + u_yy) + u - u**3
initial: [0.4*a]
smooth: {a: [4, 0.8]}
points: [64, 64]
window: [48, 40]
length: 20
duration: 5
snapshots: 30
sparse_factors: [1]
noise: [0.05]
