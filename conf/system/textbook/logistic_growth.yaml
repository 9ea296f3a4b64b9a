name: logistic_growth
equations: ["N' = r*N*(1 - N/K)"]
constants: {r: 0.9/T, K: 100*X}
free: {N: 4*X}
duration: 10
sparse_factors: [1]
noise: [0]
