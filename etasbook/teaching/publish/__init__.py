"""Executing and rendering the book. The commands are public; these modules are not."""
