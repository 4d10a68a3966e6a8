"""The one reader of users' text, tables, times and units."""
