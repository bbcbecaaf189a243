"""Scalp maps as pictures, seen from above with the nose at the top."""

import numpy as np

from ..stream.arrays import Floats
from ..stream.montage import POSITIONS
from ..stream.plots import ScalpMaps


def _spline(from_points: Floats, to_points: Floats) -> Floats:
    squared = ((from_points[:, None] - to_points[None]) ** 2).sum(axis=2)
    return np.hstack([squared * np.log(squared + 1e-12), np.ones((len(from_points), 1)), from_points])


def scalp_images(maps: ScalpMaps, size: int = 80) -> dict[str, Floats]:
    """Thin-plate splines through the electrodes, scaled to -1..1, with NaN outside the head."""
    x, y, z = np.array([POSITIONS[name] for name in maps.electrodes]).T
    radius, azimuth = np.arccos(np.clip(z, -1, 1)) / np.radians(105), np.arctan2(x, y)
    points = np.column_stack([radius * np.sin(azimuth), radius * np.cos(azimuth)])
    across, up = np.meshgrid(np.linspace(-1, 1, size), np.linspace(1, -1, size))
    pixels = np.column_stack([across.ravel(), up.ravel()])
    images = {}
    for name, values in maps.maps.items():
        known = points[np.isfinite(values)]
        system = _spline(known, known)
        system = np.vstack([system, np.hstack([system[:, -3:].T, np.zeros((3, 3))])])
        weights = np.linalg.lstsq(system, np.r_[values[np.isfinite(values)], 0, 0, 0], rcond=None)[0]
        image = (_spline(pixels, known) @ weights).reshape(size, size) / (np.nanmax(np.abs(values)) or 1.0)
        images[name] = np.where(across**2 + up**2 <= 1, image.clip(-1, 1), np.nan)
    return images
