"""GeoJSON points (RFC 7946), as a table of their properties with a latitude and a longitude."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from udcran.errors import InputError
from udcran.files.sites_typed import check_degrees
from udcran.files.tables import TEXT, Table


class _Features(Table):
    def where(self, row: int, column: int) -> str:
        return f"{self.name}, feature {self.lines[row]}, property {self.header[column]!r}"


def read_geojson(text: str, path: Path) -> tuple[Table, NDArray[np.float64]]:
    """The properties, and the (latitude, longitude) of each point.

    A third coordinate is an altitude above the ellipsoid, not a height above ground: it is unused.
    """
    document = _parse(text, path)
    numbers, points, properties = [], [], []
    for number, feature in enumerate(_features(document, path), 1):
        for point in _points(feature, f"{path}, feature {number}"):
            numbers.append(number)
            points.append(point)
            properties.append(_properties(feature))
    if not points:
        raise InputError(f"{path} has no points: a site list needs a Point for each site")
    position = _in_degrees(np.array(points), document, path)
    for number, (latitude, longitude) in zip(numbers, position, strict=True):
        check_degrees(
            latitude, longitude, f"{path} (GeoJSON puts longitude first), feature {number}"
        )
    header = tuple(dict.fromkeys(name for own in properties for name in own))
    columns = tuple(np.array([own.get(name, "") for own in properties], TEXT) for name in header)
    return _Features(str(path), header, columns, np.array(numbers), decimal="."), position


def _parse(text: str, path: Path) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        try:  # GDAL and GeoPandas also write one feature to a line.
            return [json.loads(line.strip("\x1e")) for line in text.split("\n") if line.strip()]
        except (ValueError, RecursionError):
            raise InputError(f"{path} is not valid GeoJSON ({error}): export it again") from None


def _features(document: Any, path: Path) -> list[dict[str, Any]]:
    features = document.get("features", [document]) if isinstance(document, dict) else document
    if not (isinstance(features, list) and all(isinstance(item, dict) for item in features)):
        raise InputError(f"{path} is not GeoJSON: it needs a FeatureCollection of Points")
    return features


def _points(feature: dict[str, Any], where: str) -> Iterator[tuple[float, float]]:
    geometry = feature.get("geometry", feature)
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if str(kind).lower() not in ("point", "multipoint"):
        found = f"is a {kind}" if kind else "has no GeoJSON geometry"
        raise InputError(f"{where} {found}: a site list holds only Points")
    coordinates = geometry.get("coordinates")
    try:
        for east, north, *_ in [coordinates] if str(kind).lower() == "point" else coordinates:
            yield float(east), float(north)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{where} has the coordinates {coordinates!r}: give [longitude, latitude]"
        ) from None


def _properties(feature: dict[str, Any]) -> dict[str, str]:
    own = feature.get("properties")
    found = dict(own) if isinstance(own, dict) else {}
    if "id" in feature:
        found.setdefault("id", feature["id"])
    return {name: "" if value is None else str(value).strip() for name, value in found.items()}


def _in_degrees(points: NDArray[np.float64], document: Any, path: Path) -> NDArray[np.float64]:
    """QGIS still writes the `crs` of the 2008 format for a layer that is not in WGS 84."""
    crs = document.get("crs") if isinstance(document, dict) else None
    if not crs:
        return points[:, ::-1]
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        to_wgs84 = Transformer.from_crs(crs["properties"]["name"], "EPSG:4326", always_xy=True)
    except (ProjError, KeyError, TypeError):
        raise InputError(
            f"{path} has the unknown crs {json.dumps(crs)}: export it in WGS 84 (EPSG:4326)"
        ) from None
    longitude, latitude = to_wgs84.transform(*points.T.tolist())
    return np.column_stack([latitude, longitude])
