name: van_der_pol
equations:
  x'': -x + x' - x**2*x'
initial: [0.5, 0]
duration: 40
dt: 0.2
