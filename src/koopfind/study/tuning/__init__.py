"""Optuna studies, whose trials are jobs."""
