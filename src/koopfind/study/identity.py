"""Digests of the code that a record depends on. A record is reused only under equal code."""

import hashlib
import inspect
import lzma
from functools import cache
from importlib.metadata import version
from pathlib import Path

import koopfind

NUMERICAL_PACKAGES = ("numpy", "scipy", "sympy", "pydmd", "kneed")
PACKAGE = Path(koopfind.__file__).parent
NOT_NUMERICAL = ("study", "report", "cli")

# Release 0.1.0 hashed its source and the user's as one text. Only with its half of that text can
# one tell whether the user's half is still the same. It is hashed here, and never run.
RELEASED_SOURCE = Path(__file__).with_name("source-0.1.0.xz")
CHANGED_SINCE_RELEASE = ("Trajectory", "Weak")  # All other components keep their numbers.


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def code_digest(*components: type) -> str:
    """Of koopfind's numerical source, its dependencies, and components from outside it."""
    packages = [name for component in components for name in getattr(component, "packages", ())]
    return _together("\n".join([_source_digest(), *map(version, packages)]), components)


@cache
def released_code_digest(*components: type) -> str | None:
    """What release 0.1.0 made of the same components. None if their numbers have changed since."""
    ours = [base for base in _bases(components) if _is_ours(base)]
    if any(base.__name__ in CHANGED_SINCE_RELEASE for base in ours):
        return None
    return _together(lzma.decompress(RELEASED_SOURCE.read_bytes()).decode(), components)


@cache
def _source_digest() -> str:
    files = sorted(PACKAGE.rglob("*.py"))
    files = [file for file in files if file.relative_to(PACKAGE).parts[0] not in NOT_NUMERICAL]
    files.append(PACKAGE / "study" / "execution" / "record.py")
    return digest("\n".join(file.read_text(encoding="utf-8") for file in files))


def _together(source: str, components: tuple[type, ...]) -> str:
    theirs = dict.fromkeys(inspect.getfile(b) for b in _bases(components) if not _is_ours(b))
    texts = [*map(version, NUMERICAL_PACKAGES), *(c.__qualname__ for c in components), source]
    return digest("\n".join(texts + [Path(file).read_text(encoding="utf-8") for file in theirs]))


def _bases(components: tuple[type, ...]) -> list[type]:
    # A store uses this module too, and opens sooner without the numerical code.
    from koopfind.pipeline import OracleSelector, Preprocessor, Selector

    stages = Preprocessor | Selector | OracleSelector
    return [base for c in components for base in c.__mro__ if issubclass(base, stages)]


def _is_ours(base: type) -> bool:
    return base.__module__.startswith("koopfind.")
