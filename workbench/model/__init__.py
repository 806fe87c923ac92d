"""Immutable values. No files, no Qt."""
