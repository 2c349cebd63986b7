"""The private steps of `read_catalog`.

`source` turns a file into text, `layout` and `quakeml` turn text into a `table` of cells,
`columns` says which column is which, `events` and `times` turn cells into values, and `screening`
leaves out repeats and what is not an earthquake.
"""
