name: reaction_of_order_n
equations: ["c' = -k*c0*(c/c0)**n"]
constants: {k: 0.8/T, n: "1.7", c0: 3*X}
initial: {c: c0}
duration: 10
sparse_factors: [1]
noise: [0]
