# The paper's grid.
sampler: grid
q: [1, 3, 5, 7]
rank: [1, 2, 4, 6, 8, 10, 12]
