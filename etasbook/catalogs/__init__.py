"""Catalogs: their events and regions, and reading, fetching and writing them."""
