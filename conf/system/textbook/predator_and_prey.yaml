name: predator_and_prey
equations: ["x' = a*x - b*x*y", "y' = c*x*y - d*y"]
constants: {a: 1.1/T, b: 0.4/X/T, c: 0.2/X/T, d: 0.6/T}
free: {x: 5*X, y: 1*X}
duration: 25
sparse_factors: [1]
noise: [0]
