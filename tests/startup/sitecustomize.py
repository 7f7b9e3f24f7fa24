"""`make test` gives this to every Python that it starts. Most load torch, and would spend a third of that
time scanning its objects for garbage."""

import atexit
import gc

gc.set_threshold(50_000)
atexit.register(gc.freeze)
