"""``python -m msdsge``."""

import sys

from msdsge.cli import main

if __name__ == "__main__":
    sys.exit(main())
