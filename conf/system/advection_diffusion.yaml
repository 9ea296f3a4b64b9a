name: advection_diffusion
equations:
  u: -u_x + 0.02*u_xx
initial: sin(x) + 0.35*cos(2*x + 0.4) + 0.2*sin(3*x - 0.7)
duration: 2
dt: 0.01
nx: 48
rtol: 1.0e-8
atol: 1.0e-10
terms: ["1", u, u**2, u_x, u*u_x, u**2*u_x, u_xx, u*u_xx]

sparse_factors: [4, 8, 16]
noise: [0.01, 0.03, 0.05, 0.1]
seeds: [0, 1, 2, 3, 4]
rank: 4
centres: 12
thresholds: pde_11
max_rows: 10000
