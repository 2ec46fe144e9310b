"""The command, as ``python -m lifedists``."""

from lifedists._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
