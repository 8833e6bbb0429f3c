"""`python -m qpat_fenicsx`, the same as `qpat`."""

import sys

from qpat_fenicsx.cli.main import main

sys.exit(main())
