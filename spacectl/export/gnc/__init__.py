"""gnc.c and gnc.h: the whole on-board part, and the checks that it must pass."""
