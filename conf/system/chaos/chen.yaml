# Chen in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 0.58689.
name: chen
equations:
  x: -35*x + 35*y
  y: -x*z - 7*x + 28*y
  z: x*y - 3*z
initial: [3.2689697, 5.2990458, 19.435349]
duration: 5.829774 # 150 samples, 15 to a period
dt: 0.039126
sparse_factors: [1]
