name: baseline
_target_: koopfind.preprocess.Baseline
