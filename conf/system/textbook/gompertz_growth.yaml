name: gompertz_growth
equations: ["V' = a*V*log(K/V)"]
constants: {a: 0.5/T, K: 50*X}
free: {V: 2*X}
duration: 10
sparse_factors: [1]
noise: [0]
