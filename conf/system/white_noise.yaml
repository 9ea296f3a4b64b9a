name: white_noise
random: white
variables: 2
samples: 100

sparse_factors: [1]
noise: [0]
