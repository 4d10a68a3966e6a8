"""Small tools that every layer uses: files, state, tables as text and the like."""
