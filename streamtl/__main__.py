"""`python -m streamtl` is the `streamtl` command."""

from streamtl.cli import main

if __name__ == "__main__":
    main()
