name: forced_duffing
equations: ["x'' = -k*x - c*x' - b*x**3 + F*cos(w*t)"]
constants: {k: 2/T**2, c: 0.5/T, b: 0.6/X**2/T**2, F: 1*X/T**2, w: 0.8/T}
free: {x: 1.5*X, "x'": 0.2*X/T}
duration: 25
sparse_factors: [1]
noise: [0]
