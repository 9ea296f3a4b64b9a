name: van_der_pol
equations: ["x'' = -k*x + mu*x' - b*x**2*x'"]
constants: {k: 1/T**2, mu: 1.5/T, b: 1.5/X**2/T}
free: {x: 0.5*X, "x'": 0.2*X/T}
duration: 20
sparse_factors: [1]
noise: [0]
