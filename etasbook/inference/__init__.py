"""Priors, an optimizer, a sampler and their results. Nothing here knows about earthquakes."""
