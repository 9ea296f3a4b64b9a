name: prey_alone
equations: ["x' = a*x - x*y", "y' = c*x*y - d*y"]
constants: {a: 1.1/T, c: 0.2/X/T, d: 0.6/T}
free: {x: 5*X, y: 0.4/T}
measured: [x]
duration: 25
sparse_factors: [1]
noise: [0]
