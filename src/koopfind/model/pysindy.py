"""Convert a model to PySINDy's."""

from typing import Any

import numpy as np
import sympy

from koopfind.errors import InputError
from koopfind.terms import Vocabulary


def to_pysindy(vocabulary: Vocabulary, rates: list[sympy.Expr]) -> Any:
    symbols = vocabulary.of_kind("state")
    if vocabulary.axes or not all(rate.is_polynomial(*symbols) for rate in rates):
        raise InputError("Only an ODE with polynomial terms converts to a PySINDy model.")
    import pysindy

    polynomials = [sympy.Poly(rate, *symbols) for rate in rates]
    library = pysindy.PolynomialLibrary(max(1, *(p.total_degree() for p in polynomials)))
    model = pysindy.SINDy(optimizer=pysindy.STLSQ(threshold=0), feature_library=library)
    # PySINDy builds its state only by fitting, so fit anything and then set the coefficients.
    x = np.random.default_rng(0).normal(size=(10, len(symbols)))
    model.fit(x, t=1.0, x_dot=x, feature_names=[symbol.name for symbol in symbols])
    model.optimizer.coef_ = np.array(
        [[float(p.nth(*map(int, powers))) for powers in library.powers_] for p in polynomials]
    )
    model.optimizer.ind_ = model.optimizer.coef_ != 0
    return model
