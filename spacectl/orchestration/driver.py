"""`python -m spacectl.orchestration.driver OUTPUT SOURCE HOME` hands a sweep to Ray Tune.

Jobs of earlier versions start this module by name, so it must not move.
"""

import contextlib
import os
import sys

from spacectl.orchestration.tune.driver import main

if __name__ == "__main__":
    code = main()
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    os._exit(code)  # without Ray's exit handlers, which would look for the processes just killed
