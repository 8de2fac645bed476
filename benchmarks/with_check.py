"""The `hazardcube` command, whose first argument says whether to find the numerical error."""

import os
import sys

from hazardcube.workflows import cli, quick_start

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
with quick_start.without_collecting():
    from hazardcube.pipeline.running import execute

if sys.argv.pop(1) == "no":
    execute.numerical_error = lambda *arguments: None
cli.main()
