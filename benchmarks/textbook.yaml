# Models for benchmarks.fitting. Each number is followed by its unit, in an amount X and a time T.
# `initial` is told to the fit, and `free` first values are not. A state that is not `measured` is
# hidden. Constants are drawn around the values here, and those that are `fixed` are told too.
cooling:
  equations: ["temp' = -k*(temp - room)"]
  constants: {k: 0.4/T, room: 20*X}
  free: {temp: 90*X}
  duration: 10
logistic growth:
  equations: ["N' = r*N*(1 - N/K)"]
  constants: {r: 0.9/T, K: 100*X}
  free: {N: 4*X}
  duration: 10
Gompertz growth:
  equations: ["V' = a*V*log(K/V)"]
  constants: {a: 0.5/T, K: 50*X}
  free: {V: 2*X}
  duration: 10
Michaelis-Menten:
  equations: ["s' = -V*s/(K + s)"]
  constants: {V: 2*X/T, K: 4*X}
  free: {s: 10*X}
  duration: 12
filling tank:
  equations: ["h' = q - k*sqrt(h)"]
  constants: {q: 1*X/T, k: 0.5*X**0.5/T}
  free: {h: 0.2*X}
  duration: 25
reaction of order n:
  equations: ["c' = -k*c0*(c/c0)**n"]
  constants: {k: 0.8/T, n: "1.7", c0: 3*X}
  initial: {c: c0}
  duration: 10
falling with drag:
  equations: ["x'' = g - c*x'**2"]
  constants: {g: 9.8*X/T**2, c: 0.05/X}
  initial: {x: "0", "x'": "0"}
  duration: 3
oral dose:
  equations: ["A' = -ka*A", "C' = ka*A - ke*C"]
  constants: {ka: 1.8/T, ke: 0.25/T}
  initial: {A: 10*X, C: "0"}
  measured: [C]
  duration: 12
two compartments:
  equations: ["A' = -(k10 + k12)*A + k21*B", "B' = k12*A - k21*B"]
  constants: {k10: 0.3/T, k12: 0.9/T, k21: 0.4/T}
  initial: {B: "0"}
  free: {A: 100*X}
  measured: [A]
  duration: 10
epidemic:
  equations: ["S' = -b*S*I", "I' = b*S*I - g*I"]
  constants: {b: 0.002/X/T, g: 0.45/T}
  initial: {S: 760*X, I: 2*X}
  measured: [I]
  duration: 16
epidemic with latency:
  equations: ["S' = -b*S*I", "E' = b*S*I - s*E", "I' = s*E - g*I", "R' = g*I"]
  constants: {b: 0.002/X/T, s: 0.6/T, g: 0.35/T}
  initial: {S: 1000*X, E: "0", I: 5*X, R: "0"}
  measured: [I, R]
  duration: 30
predator and prey:
  equations: ["x' = a*x - b*x*y", "y' = c*x*y - d*y"]
  constants: {a: 1.1/T, b: 0.4/X/T, c: 0.2/X/T, d: 0.6/T}
  free: {x: 5*X, y: 1*X}
  duration: 25
prey alone:
  equations: ["x' = a*x - x*y", "y' = c*x*y - d*y"]
  constants: {a: 1.1/T, c: 0.2/X/T, d: 0.6/T}
  free: {x: 5*X, y: 0.4/T}
  measured: [x]
  duration: 25
Monod batch:
  equations: ["B' = mu*B*s/(K + s)", "s' = -mu*B*s/(K + s)/Y"]
  constants: {mu: 0.9/T, K: 3*X, Y: "0.6"}
  free: {B: 0.4*X, s: 10*X}
  duration: 8
damped spring:
  equations: ["x'' = -k*x - c*x'"]
  constants: {k: 6/T**2, c: 0.25/T}
  free: {x: 1*X, "x'": 0.5*X/T}
  duration: 18
forced Duffing:
  equations: ["x'' = -k*x - c*x' - b*x**3 + F*cos(w*t)"]
  constants: {k: 2/T**2, c: 0.5/T, b: 0.6/X**2/T**2, F: 1*X/T**2, w: 0.8/T}
  free: {x: 1.5*X, "x'": 0.2*X/T}
  duration: 25
Van der Pol:
  equations: ["x'' = -k*x + mu*x' - b*x**2*x'"]
  constants: {k: 1/T**2, mu: 1.5/T, b: 1.5/X**2/T}
  free: {x: 0.5*X, "x'": 0.2*X/T}
  duration: 20
FitzHugh-Nagumo:
  equations: ["v' = a*v - b*v**3 - w", "w' = c*v - d*w + e"]
  constants: {a: 2/T, b: 0.7/X**2/T, c: 1/T**2, d: 0.1/T, e: 0.2*X/T**2}
  free: {v: 1*X, w: 0.5*X/T}
  measured: [v]
  duration: 22
Brusselator:
  equations: ["x' = A - (B + k)*x + c*x**2*y", "y' = B*x - c*x**2*y"]
  constants: {A: 1*X/T, B: 2.6/T, k: 1/T, c: 1/X**2/T}
  free: {x: 1.5*X, y: 1*X}
  duration: 18
enzyme, stiff:
  equations: ["s' = -k1*s*(E0 - c) + k2*c", "c' = k1*s*(E0 - c) - k2*c - k3*c", "p' = k3*c"]
  constants: {k1: 60/X/T, k2: 150/T, k3: 0.8/T, E0: 3*X}
  fixed: [k2]
  initial: {s: 10*X, c: "0", p: "0"}
  measured: [s, p]
  duration: 12
