"""`koopfind tables`, from a checkout."""

import sys

from koopfind import cli

if __name__ == "__main__":
    cli.main(["tables", *sys.argv[1:]])
