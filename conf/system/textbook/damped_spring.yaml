name: damped_spring
equations: ["x'' = -k*x - c*x'"]
constants: {k: 6/T**2, c: 0.25/T}
free: {x: 1*X, "x'": 0.5*X/T}
duration: 18
sparse_factors: [1]
noise: [0]
