name: duffing
equations:
  x: y
  y: -0.2*y - 0.5*x - x**3
initial: [2, 0]
duration: 10
dt: 0.005
