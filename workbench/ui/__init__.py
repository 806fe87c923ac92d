"""The window: one file a panel or view, around one small state object."""
