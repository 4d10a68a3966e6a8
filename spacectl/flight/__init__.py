"""To and from the spacecraft: export, telemetry, calibration."""
