"""The document that `spacectl verify` writes."""
