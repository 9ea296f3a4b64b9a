name: oral_dose
equations: ["A' = -ka*A", "C' = ka*A - ke*C"]
constants: {ka: 1.8/T, ke: 0.25/T}
initial: {A: 10*X, C: "0"}
measured: [C]
duration: 12
sparse_factors: [1]
noise: [0]
