"""Laws and navigation that users write in C."""
