"""Named arrays: work out which are the data, and which its axes."""
