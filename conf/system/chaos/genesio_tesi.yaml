# GenesioTesi in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 5.9431.
name: genesio_tesi
equations:
  x: y
  y: z
  z: x**2 - x - 1.1*y - 0.44*z
initial: [-0.053772565, -0.26162564, 0.33501557]
duration: 59.034843 # 150 samples, 15 to a period
dt: 0.396207
sparse_factors: [1]
