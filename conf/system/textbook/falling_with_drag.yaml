name: falling_with_drag
equations: ["x'' = g - c*x'**2"]
constants: {g: 9.8*X/T**2, c: 0.05/X}
initial: {x: "0", "x'": "0"}
duration: 3
sparse_factors: [1]
noise: [0]
