"""Run folders to tables, statistics and the report. Imports neither Ray nor torch."""
