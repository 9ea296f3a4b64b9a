"""Users' files: reading measurements, and writing reports."""
