name: klein_gordon
equations:
  u'': u_xx - u - 0.5*u**3
initial: [1.5*a, b]
smooth: {a: [11, 0.7], b: [12, 0.7]}
points: [128]
length: 20
duration: 12
snapshots: 100
sparse_factors: [1]
noise: [0.05]
