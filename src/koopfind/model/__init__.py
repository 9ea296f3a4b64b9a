"""The result of every selector: equations, and how far to trust them."""

from koopfind.model.model import Model, Outlier, ParetoCurve, Rival

__all__ = ["Model", "Outlier", "ParetoCurve", "Rival"]
