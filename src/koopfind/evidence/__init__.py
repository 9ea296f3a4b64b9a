"""How probable an equation makes the data: priors, error models and the subset search."""
