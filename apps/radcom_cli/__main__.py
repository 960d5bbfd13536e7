"""`python -m radcom_cli` is the `radcom` command."""

import sys

from .main import main

sys.exit(main())
