"""`python -m udcran` is the `udcran` command."""

from udcran.cli.app import main

if __name__ == "__main__":
    main()
