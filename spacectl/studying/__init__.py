"""`spacectl study`: from a vehicle and a law to a design review."""
