name: pod_dmd
_target_: koopfind.preprocess.PodDmd
