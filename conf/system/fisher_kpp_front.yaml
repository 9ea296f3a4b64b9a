name: fisher_kpp_front
equations:
  u: 0.03*u_xx + u*(1 - u)
initial: max(0.25 + 0.18*tanh(2*sin(x)) + 0.04*cos(2*x), 0.02)
duration: 2
dt: 0.01
nx: 48
rtol: 1.0e-8
atol: 1.0e-10
terms: ["1", u, u**2, u_x, u*u_x, u**2*u_x, u_xx, u*u_xx]

sparse_factors: [8]
noise: [0.01]
seeds: [0, 1, 2, 3, 4]
rank: 2
centres: 20
thresholds: pde_20
max_rows: 5000
