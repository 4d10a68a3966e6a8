"""One run from start to end, in whichever process it is given."""
