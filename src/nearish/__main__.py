"""`python -m nearish`."""

from nearish.cli.main import main

if __name__ == "__main__":
    main()
