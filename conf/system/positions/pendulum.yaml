name: pendulum
equations:
  x'': -1.3*sin(x) - 0.1*x'
initial: [2.5, 0]
duration: 40
dt: 0.2
