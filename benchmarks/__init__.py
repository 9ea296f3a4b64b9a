"""Accuracy and speed, measured in full. docs/benchmarks.md holds the results."""
