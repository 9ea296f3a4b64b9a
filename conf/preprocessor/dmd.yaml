name: dmd
_target_: koopfind.preprocess.Dmd
