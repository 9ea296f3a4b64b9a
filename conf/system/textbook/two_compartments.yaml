name: two_compartments
equations: ["A' = -(k10 + k12)*A + k21*B", "B' = k12*A - k21*B"]
constants: {k10: 0.3/T, k12: 0.9/T, k21: 0.4/T}
initial: {B: "0"}
free: {A: 100*X}
measured: [A]
duration: 10
sparse_factors: [1]
noise: [0]
