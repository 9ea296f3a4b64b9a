"""Tune the spline's smoothing or the POD rank on one record, and keep every trial."""

from koopfind.study import main

if __name__ == "__main__":
    main(config_name="validation")
