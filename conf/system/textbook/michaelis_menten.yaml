name: michaelis_menten
equations: ["s' = -V*s/(K + s)"]
constants: {V: 2*X/T, K: 4*X}
free: {s: 10*X}
duration: 12
sparse_factors: [1]
noise: [0]
