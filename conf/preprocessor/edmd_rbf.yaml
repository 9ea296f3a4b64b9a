name: edmd_rbf
_target_: koopfind.preprocess.EdmdRbf
ridge: 1.0e-8
