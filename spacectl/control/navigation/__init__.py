"""Estimators between the sensors and the controller. The `navigation` group picks one."""
