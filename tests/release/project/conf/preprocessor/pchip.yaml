name: pchip
_target_: my_methods.Pchip
