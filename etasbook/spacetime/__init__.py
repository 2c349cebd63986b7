"""The space-time ETAS model.

`model` holds its likelihood and its fits; `params` and `background` are its parts.
`calibration` is the same model set up for a whole regional catalog, and `simulation` runs it.
"""
