"""Tables, figures and the report. They read MLflow, and nothing else."""
