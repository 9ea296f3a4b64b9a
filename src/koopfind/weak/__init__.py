"""The weak form: a regression on integrals of the equation."""

from koopfind.weak.form import Weak

__all__ = ["Weak"]
