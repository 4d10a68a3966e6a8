"""Empirical margins: how far each parameter may move before a requirement fails."""
