# Coullet in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 5.7663.
name: coullet
equations:
  x: y
  y: z
  z: -x**3 + 0.8*x - 1.1*y - 0.45*z
initial: [0.34539837958549907, 0.4284701181998099, 0.086983698175975]
duration: 57.27858 # 150 samples, 15 to a period
dt: 0.38442
sparse_factors: [1]
