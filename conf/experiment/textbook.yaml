# @package _global_
# Fit models of known form, with random constants and units and no starting values.
defaults:
  - override /preprocessor: baseline
  - override /selector: fit

name: textbook
grids:
  - system: glob(textbook/*)

selector:
  noise: plain
