# NoseHoover in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 5.8673.
name: nose_hoover
equations:
  x: y
  y: -x + y*z
  z: 1.5 - y**2
initial: [-1.9758582, 0.24647527, 0.79024299]
duration: 58.281797 # 150 samples, 15 to a period
dt: 0.391153
sparse_factors: [1]
