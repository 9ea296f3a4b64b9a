"""Candidate terms: reading them from text, collecting them in a library, evaluating them."""

from koopfind.terms.evaluator import Evaluator
from koopfind.terms.library import Library, build_library
from koopfind.terms.parse import Vocabulary, degree_of

__all__ = ["Evaluator", "Library", "Vocabulary", "build_library", "degree_of"]
