name: monod_batch
equations: ["B' = mu*B*s/(K + s)", "s' = -mu*B*s/(K + s)/Y"]
constants: {mu: 0.9/T, K: 3*X, Y: "0.6"}
free: {B: 0.4*X, s: 10*X}
duration: 8
sparse_factors: [1]
noise: [0]
