name: fisher_kpp
equations:
  u: 0.03*u_xx + u*(1 - u)
initial: 0.25 + 0.10*sin(x) + 0.08*cos(2*x - 0.3)
duration: 2
dt: 0.005
nx: 64
rtol: 1.0e-8
atol: 1.0e-10
terms: ["1", u, u**2, u_x, u*u_x, u**2*u_x, u_xx, u*u_xx]

sparse_factors: [4, 8, 16, 32]
noise: [0, 0.01, 0.03, 0.05, 0.1]
seeds: [0, 1, 2, 3, 4, 5, 6, 7]
rank: 5
centres: 30
thresholds: pde_11
max_rows: 30000
