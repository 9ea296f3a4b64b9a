name: burgers_2d
equations:
  u: 0.1*(u_xx + u_yy) - u*u_x - v*u_y
  v: 0.1*(v_xx + v_yy) - u*v_x - v*v_y
initial: [0.6*a, 0.6*b]
smooth: {a: [1, 0.5], b: [2, 0.5]}
points: [64, 64]
duration: 2
snapshots: 40
sparse_factors: [1]
noise: [0.05]
