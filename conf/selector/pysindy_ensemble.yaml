name: pysindy_ensemble
_target_: koopfind.select.PySindyEnsemble
threshold: 0.1
alpha: 0.05
models: 20
