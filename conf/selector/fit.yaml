name: fit
_target_: koopfind.fitting.selector.Fit
noise: auto
