name: pod_edmd_rbf
_target_: koopfind.preprocess.PodEdmdRbf
ridge: 1.0e-8
