name: linear
_target_: koopfind.preprocess.Linear
