# HyperBao in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 0.58315.
name: hyper_bao
equations:
  x: -36*x + 36*y + w
  y: -x*z + 20*y
  z: x*y - 3*z
  w: 21*x + 0.1*y*z
initial: [9.271308063781017, 9.752247178805291, 23.919154915696105, -16.69675939965203]
duration: 5.7926283 # 150 samples, 15 to a period
dt: 0.0388767
sparse_factors: [1]
