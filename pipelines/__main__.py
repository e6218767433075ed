"""`python -m pipelines` is the `sounder` command."""

import sys

from pipelines.cli.main import main

sys.exit(main())
