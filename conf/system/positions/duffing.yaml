name: duffing
equations:
  x'': -0.5*x - 0.4*x**3 - 0.1*x'
initial: [2, 0]
duration: 40
dt: 0.2
