# @package _global_
name: qr_sensitivity_tpe
search:
  sampler: tpe
  q: [1, 16] # lowest and highest
  rank: [1, 20]
  trials: 30 # for each system
  seed: 0
