"""Makes `python -m survlab` the same as the `survlab` command."""

from survlab.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
