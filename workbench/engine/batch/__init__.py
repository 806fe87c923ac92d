"""The same steps over many records."""
