name: burgers
equations:
  u: -u*u_x + 0.05*u_xx
initial: sin(x) + 0.5*sin(2*x + 0.2)
duration: 2
dt: 0.005
nx: 64
rtol: 1.0e-8
atol: 1.0e-10
terms: ["1", u, u**2, u_x, u*u_x, u**2*u_x, u_xx, u*u_xx]
