"""`koopfind figures`, from a checkout."""

import sys

from koopfind import cli

if __name__ == "__main__":
    cli.main(["figures", *sys.argv[1:]])
