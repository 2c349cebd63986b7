"""The temporal ETAS model."""
