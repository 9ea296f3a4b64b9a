"""Candidate terms: reading them from text, collecting them in a library, evaluating them."""

from koopfind.terms.evaluator import Evaluator
from koopfind.terms.library import Declared, Library, Recipe, build_library
from koopfind.terms.parse import degree_of
from koopfind.terms.vocabulary import Meaning, Vocabulary

__all__ = [
    "Declared",
    "Evaluator",
    "Library",
    "Meaning",
    "Recipe",
    "Vocabulary",
    "build_library",
    "degree_of",
]
