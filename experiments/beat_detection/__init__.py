"""Scoring the beat detector, on its own and beside others."""
