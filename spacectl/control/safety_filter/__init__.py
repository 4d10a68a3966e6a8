"""Run-time assurance for proximity operations: `safety=filter`."""
