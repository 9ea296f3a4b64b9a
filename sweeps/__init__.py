"""Optuna studies over the jobs of `koopfind.study`."""
