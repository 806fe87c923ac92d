"""Declaring, finding and running plugins. No Qt."""
