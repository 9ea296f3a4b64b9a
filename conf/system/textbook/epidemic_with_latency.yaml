name: epidemic_with_latency
equations: ["S' = -b*S*I", "E' = b*S*I - s*E", "I' = s*E - g*I", "R' = g*I"]
constants: {b: 0.002/X/T, s: 0.6/T, g: 0.35/T}
initial: {S: 1000*X, E: "0", I: 5*X, R: "0"}
measured: [I, R]
duration: 30
sparse_factors: [1]
noise: [0]
