name: gray_scott
equations:
  u: 0.2*(u_xx + u_yy) - u*v**2 + 0.03*(1 - u)
  v: 0.1*(v_xx + v_yy) + u*v**2 - 0.085*v
initial: [1 - 0.5/(1 + exp(4 - 4*a)), 0.25/(1 + exp(4 - 4*a))]
smooth: {a: [3, 3]}
points: [64, 64]
length: 64
duration: 600
snapshots: 60
sparse_factors: [1]
noise: [0.05]
