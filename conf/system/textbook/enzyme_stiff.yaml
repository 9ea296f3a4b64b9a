name: enzyme_stiff
equations: ["s' = -k1*s*(E0 - c) + k2*c", "c' = k1*s*(E0 - c) - k2*c - k3*c", "p' = k3*c"]
constants: {k1: 60/X/T, k2: 150/T, k3: 0.8/T, E0: 3*X}
fixed: [k2]
initial: {s: 10*X, c: "0", p: "0"}
measured: [s, p]
duration: 12
sparse_factors: [1]
noise: [0]
