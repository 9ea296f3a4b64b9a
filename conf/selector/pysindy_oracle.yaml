name: pysindy_oracle
_target_: koopfind.select.PySindyOracle
form: weak # or stlsq, or ensemble
