"""Timings. Accuracy is measured by studies. docs/benchmarks.md holds the results."""
