"""What the temporal and the space-time model share: all but their sums and their simulators."""
