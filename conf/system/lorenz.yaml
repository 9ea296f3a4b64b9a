name: lorenz
equations:
  x: 10*(y - x)
  y: x*(28 - z) - y
  z: x*y - 8*z/3
initial: [-8, 7, 27]
duration: 10
dt: 0.005
