# Qi in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 0.40821.
name: qi
equations:
  x: -45*x + y*z*w + 45*y
  y: -x*z*w + 10*x + 10*y
  z: x*y*w - z
  w: x*y*z - 10*w
initial: [0.2562042648386667, 0.1956116640569919, 7.259823760387948, 1.3162558970131963]
duration: 4.054886 # 150 samples, 15 to a period
dt: 0.027214
sparse_factors: [1]
