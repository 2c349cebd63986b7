"""Output that every command shares."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np


def print_json(result: Mapping[str, Any]) -> None:
    """Print one strict JSON object, with null for numbers that are not finite."""
    print(json.dumps(_plain(result), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
