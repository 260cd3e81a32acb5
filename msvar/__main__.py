"""``python -m msvar``."""

import sys

from msvar.cli import main

if __name__ == "__main__":
    sys.exit(main())
