"""``python -m missions`` is ``gpm-missions``."""

import sys

from missions._cli import main

sys.exit(main())
