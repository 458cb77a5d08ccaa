"""`python -m privlearn`."""

from privlearn.cli import main

if __name__ == "__main__":
    main()
