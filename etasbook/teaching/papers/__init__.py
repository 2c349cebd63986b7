"""What belongs to one paper: its tables, presets, algorithms as printed, and figures."""
