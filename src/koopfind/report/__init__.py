"""Pages, plots and written tables."""
