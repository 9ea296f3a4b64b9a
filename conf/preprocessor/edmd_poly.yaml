name: edmd_poly
_target_: koopfind.preprocess.EdmdPoly
degree: 3
ridge: 1.0e-8
