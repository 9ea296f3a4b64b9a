# The spiral of Rudy et al. 2017.
name: lambda_omega
equations:
  u: 0.1*(u_xx + u_yy) + u - (u**2 + v**2)*(u - v)
  v: 0.1*(v_xx + v_yy) + v - (u**2 + v**2)*(u + v)
initial:
  - tanh(sqrt(x**2 + y**2))/(sqrt(x**2 + y**2) + 1e-12)*(x*cos(sqrt(x**2 + y**2)) + y*sin(sqrt(x**2 + y**2)))
  - tanh(sqrt(x**2 + y**2))/(sqrt(x**2 + y**2) + 1e-12)*(y*cos(sqrt(x**2 + y**2)) - x*sin(sqrt(x**2 + y**2)))
points: [128, 128]
length: 20
duration: 9.9
snapshots: 100
sparse_factors: [1]
noise: [0.1]
