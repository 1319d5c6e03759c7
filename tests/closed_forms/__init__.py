"""Seeded random integrals with closed forms, against which levinpy's error contract is checked."""

from . import ends, finite, plane, poles, special
from .family import Family

GROUPS: dict[str, list[Family]] = {
    "finite": finite.FAMILIES,
    "ends": ends.FAMILIES,
    "special": special.FAMILIES,
    "poles": poles.FAMILIES,
    "plane": plane.FAMILIES,
}
FAMILIES: dict[str, Family] = {family.name: family for group in GROUPS.values() for family in group}
# Families whose features can lie between the nodes, which probe=False gives up; quad2d has no such option.
NARROW = frozenset({"gaussian_bump", "top_hat", "far_bump", *(family.name for family in plane.FAMILIES)})
