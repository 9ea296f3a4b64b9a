name: epidemic
equations: ["S' = -b*S*I", "I' = b*S*I - g*I"]
constants: {b: 0.002/X/T, g: 0.45/T}
initial: {S: 760*X, I: 2*X}
measured: [I]
duration: 16
sparse_factors: [1]
noise: [0]
