"""Search the upsampling factor q and the POD rank for the best mean score."""

from koopfind.study import main

if __name__ == "__main__":
    main(config_name="qr_sensitivity")
