name: told
_target_: koopfind.trajectory.told.Told
