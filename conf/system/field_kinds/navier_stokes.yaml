# Decaying turbulence.
name: navier_stokes
equations:
  w: 0.01*(w_xx + w_yy) - u*w_x - v*w_y
initial: [2*a]
smooth: {a: [0, 0.25]}
points: [96, 96]
velocity: [u, v]
duration: 6
snapshots: 60
sparse_factors: [1]
noise: [0.1]
