# Half of an odd field, whose ends stay at their first values.
name: heated_rod
equations:
  u: 0.1*u_xx
initial: [1 - sin(pi*x) + sin(2*pi*x) - sin(5*pi*x)]
points: [98]
window: [50]
length: 2
duration: 0.5
snapshots: 40
sparse_factors: [1]
noise: [0.05]
