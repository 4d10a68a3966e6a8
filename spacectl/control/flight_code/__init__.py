"""Software in the loop: an export's gnc.c in the place of the whole on-board part."""
