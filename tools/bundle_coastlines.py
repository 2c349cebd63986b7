"""Make world.npz, the maps' coastlines and borders, from the npm package world-atlas 2.0.2.

Usage::

    npm pack world-atlas@2.0.2
    python tools/bundle_coastlines.py world-atlas-2.0.2.tgz

For each of ``land`` (closed rings) and ``borders`` (lines), the file holds the steps from point to
point in units of ``unit`` degrees, and the number of points in each piece.
"""

import json
import sys
import tarfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import shapely

UNIT = 0.005  # degrees, or about half a kilometer
TOLERANCE = 0.01  # how far a simplified line may stray, in degrees


def main(archive: str) -> None:
    """Decode the TopoJSON, in which shapes are lists of shared arcs, and simplify it."""
    with tarfile.open(archive) as tar:
        stream = tar.extractfile("package/countries-10m.json")
        assert stream is not None
        world = json.load(stream)
    scale, shift = world["transform"]["scale"], world["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in world["arcs"]]

    land = []
    for ring in _rings(world["objects"]["land"]):
        points = _unwrapped(np.vstack([arcs[i] if i >= 0 else arcs[~i][::-1] for i in ring]))
        if abs(points[-1, 0] - points[0, 0]) > 180:  # Antarctica, which is closed at the pole
            points = np.vstack([points, [points[-1, 0], -90], [points[0, 0], -90], points[0]])
        land.append(points)

    # A border is an arc that two countries share.
    uses = Counter(max(i, ~i) for ring in _rings(world["objects"]["countries"]) for i in ring)
    borders = [_unwrapped(arcs[i]) for i, count in uses.items() if count > 1]

    arrays: dict[str, Any] = {"unit": UNIT}
    for name, pieces, fewest in [("land", land, 4), ("borders", borders, 2)]:
        lines = [shapely.LineString(piece).simplify(TOLERANCE) for piece in pieces]
        kept = [np.array(line.coords) for line in lines if len(line.coords) >= fewest]
        units = np.rint(np.vstack(kept) / UNIT).astype(np.int32)
        arrays[name] = np.diff(units, axis=0, prepend=0).T.astype(np.int32, order="C")
        arrays[f"{name}_sizes"] = [len(piece) for piece in kept]
    np.savez_compressed(Path(__file__).parents[1] / "etasbook/plots/data/world.npz", **arrays)


def _rings(collection: dict[str, Any]) -> list[list[int]]:
    rings = []
    for shape in collection["geometries"]:
        polygons = [shape["arcs"]] if shape["type"] == "Polygon" else shape["arcs"]
        rings += [ring for polygon in polygons for ring in polygon]
    return rings


def _unwrapped(points: np.ndarray) -> np.ndarray:
    """The same line, running on past 180° where it crosses that meridian."""
    return np.column_stack([np.unwrap(points[:, 0], period=360), points[:, 1]])


if __name__ == "__main__":
    main(sys.argv[1])
