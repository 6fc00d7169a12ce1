"""Volumes: files and arrays that are read block by block, and files that are written so."""

from maapo.io.volumes.opening import is_volume, open_volume, wants_volume
from maapo.io.volumes.volume import Box, Volume

__all__ = ["Box", "Volume", "is_volume", "open_volume", "wants_volume"]
