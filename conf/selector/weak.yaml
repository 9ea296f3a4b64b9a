name: weak
_target_: koopfind.select.Weak
