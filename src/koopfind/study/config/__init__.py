"""From Hydra's configs to checked jobs."""
