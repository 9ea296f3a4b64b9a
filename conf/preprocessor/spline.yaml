name: spline
_target_: koopfind.preprocess.Spline
smoothing: auto
