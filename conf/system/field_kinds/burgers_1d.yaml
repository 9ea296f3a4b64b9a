name: burgers_1d
equations:
  u: 0.05*u_xx - u*u_x
initial: [0.5*a]
smooth: {a: [13, 0.25]}
points: [128]
duration: 2
snapshots: 60
sparse_factors: [1]
noise: [0.05]
