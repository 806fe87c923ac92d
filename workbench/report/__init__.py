"""Figures from results. They need no display."""
