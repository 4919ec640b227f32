"""``python -m opsbd`` is the ``opsbd`` command."""

import sys

from opsbd._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
