name: filling_tank
equations: ["h' = q - k*sqrt(h)"]
constants: {q: 1*X/T, k: 0.5*X**0.5/T}
free: {h: 0.2*X}
duration: 25
sparse_factors: [1]
noise: [0]
