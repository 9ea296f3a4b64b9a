"""Benchmark systems: their clean solutions, their noisy records, and scores against the truth."""

from koopfind.systems.sampling import Sampling
from koopfind.systems.scores import Scores, score
from koopfind.systems.system import System

__all__ = ["Sampling", "Scores", "System", "score"]
