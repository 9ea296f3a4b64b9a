name: van_der_pol
equations:
  x: y
  y: 2*(1 - x**2)*y - x
initial: [2, 0]
duration: 20
dt: 0.005
