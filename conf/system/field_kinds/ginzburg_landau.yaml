name: ginzburg_landau
equations:
  u: u + u_xx - 2*v_xx - (u**2 + v**2)*(u + v)
  v: v + v_xx + 2*u_xx + (u**2 + v**2)*(u - v)
initial: [0.4*a, 0.4*b]
smooth: {a: [9, 1.2], b: [10, 1.2]}
points: [128]
length: 50
duration: 25
snapshots: 150
sparse_factors: [1]
noise: [0.05]
