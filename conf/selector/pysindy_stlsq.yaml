name: pysindy_stlsq
_target_: koopfind.select.PySindyStlsq
threshold: 0.1
alpha: 0.05
