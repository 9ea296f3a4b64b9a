name: trajectory
_target_: koopfind.trajectory.Trajectory
