name: damped_spring
equations:
  x'': -x - 0.1*x'
initial: [1, 0]
duration: 40
dt: 0.2
