"""Directions as Geo-EAS gives them."""

from geovol import checks


def azimuth_from_geoeas(angle: float) -> float:
    """The azimuth, clockwise from north, of a Geo-EAS angle, which is anticlockwise from east.

    Both are in degrees. The conversion is its own inverse.

    Examples
    --------
    >>> azimuth_from_geoeas(0), azimuth_from_geoeas(30), azimuth_from_geoeas(135)
    (90.0, 60.0, 315.0)
    """
    return (90 - checks.number("angle", angle, "a number of degrees")) % 360
