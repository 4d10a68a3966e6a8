"""Flown attitudes and wheel speeds: manoeuvres, replay and calibration."""
