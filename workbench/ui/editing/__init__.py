"""Annotating and measuring, with undo and autosave."""
