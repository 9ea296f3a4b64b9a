name: optdmd
_target_: koopfind.preprocess.OptDmd
