name: random_walk
random: walk
variables: 2
samples: 100

sparse_factors: [1]
noise: [0]
