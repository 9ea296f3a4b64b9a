# The trajectory fit with the defaults of koopfind.discover: it chooses the order and tries shapes.
defaults:
  - trajectory
  - _self_

name: discover
order: null
shapes: true
