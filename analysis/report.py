"""`koopfind report`, from a checkout."""

import sys

from koopfind import cli

if __name__ == "__main__":
    cli.main(["report", *sys.argv[1:]])
