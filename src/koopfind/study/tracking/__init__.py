"""Writing runs to MLflow, and reading them back."""

from koopfind.study import collect_seldom

collect_seldom()
