# IsothermalChemical in dysts (Gilpin 2021, Apache-2.0 licence). Its period is 0.73028.
name: isothermal_chemical
equations:
  x: -x*y**2 - x + 0.29786*z + 0.74465
  y: 76.9230769230769*x*y**2 + 76.9230769230769*x - 76.9230769230769*y
  z: y - z
initial: [0.5141505602006595, 0.9984288208727641, 1.0061777118724]
duration: 7.2541097 # 150 samples, 15 to a period
dt: 0.0486853
sparse_factors: [1]
