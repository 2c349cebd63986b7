"""Space-time ETAS models."""
