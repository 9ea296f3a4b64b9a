"""The one engine: integrate equations along the data, linearise them, and refit."""
