name: ebic_elbow
_target_: koopfind.select.EbicElbow
gamma: 0.5
