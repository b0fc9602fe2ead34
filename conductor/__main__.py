"""`python -m conductor` is `ripieno`."""

from conductor.cli import main

if __name__ == "__main__":
    main()
