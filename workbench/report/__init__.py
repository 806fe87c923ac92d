"""Figures and documents from results. They need no display."""
