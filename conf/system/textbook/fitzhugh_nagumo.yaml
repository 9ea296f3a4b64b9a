name: fitzhugh_nagumo
equations: ["v' = a*v - b*v**3 - w", "w' = c*v - d*w + e"]
constants: {a: 2/T, b: 0.7/X**2/T, c: 1/T**2, d: 0.1/T, e: 0.2*X/T**2}
free: {v: 1*X, w: 0.5*X/T}
measured: [v]
duration: 22
sparse_factors: [1]
noise: [0]
