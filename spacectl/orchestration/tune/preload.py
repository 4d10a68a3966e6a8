"""Ray imports this in each new worker, while the driver is still importing Tune.

Importing it imports what the sweep's runs will need, which is most of the time that start-up takes.
"""

import gc
import os
from importlib import import_module

from spacectl.orchestration.ray_compat import without_offline_storage
from spacectl.orchestration.tune.node import PRELOAD, restore_home

if PRELOAD in os.environ:
    restore_home()
    threads, *modules = os.environ[PRELOAD].split()
    os.environ.setdefault("OMP_NUM_THREADS", threads)  # as Ray will, once it has a task
    gc.disable()  # these imports make a million objects, none of them garbage
    try:
        with without_offline_storage():
            for module in modules:
                import_module(module)
    finally:
        gc.freeze()
        gc.enable()
