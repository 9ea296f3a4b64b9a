name: brusselator
equations: ["x' = A - (B + k)*x + c*x**2*y", "y' = B*x - c*x**2*y"]
constants: {A: 1*X/T, B: 2.6/T, k: 1/T, c: 1/X**2/T}
free: {x: 1.5*X, y: 1*X}
duration: 18
sparse_factors: [1]
noise: [0]
