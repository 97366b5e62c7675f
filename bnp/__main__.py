"""`python -m bnp` is the `bnp` command."""

from bnp.cli.app import main

if __name__ == "__main__":
    main()
