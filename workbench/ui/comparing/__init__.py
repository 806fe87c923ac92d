"""Comparing pipelines: pinned results, sweeps, and tuning to a target."""
