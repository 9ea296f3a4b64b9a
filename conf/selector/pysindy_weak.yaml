name: pysindy_weak
_target_: koopfind.select.PySindyWeak
threshold: 0.1
alpha: 0.05
functions: 200
width: 0.05
