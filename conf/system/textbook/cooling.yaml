name: cooling
equations: ["temp' = -k*(temp - room)"]
constants: {k: 0.4/T, room: 20*X}
free: {temp: 90*X}
duration: 10
sparse_factors: [1]
noise: [0]
