name: pod
_target_: koopfind.preprocess.Pod
