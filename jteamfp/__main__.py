"""`python -m jteamfp`."""

import sys

from jteamfp.cli import main

sys.exit(main())
