"""Writing runs to MLflow, and reading them back."""

from koopfind.study.stopping import collect_seldom

collect_seldom()
