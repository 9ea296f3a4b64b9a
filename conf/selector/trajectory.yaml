name: trajectory
_target_: koopfind.trajectory.Trajectory
order: 1 # null chooses it
shapes: false
noise: auto
hold: null
