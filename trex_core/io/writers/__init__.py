"""Writes volumes, one module for each format: whole, slab by slab, or as the bytes of a download."""

from trex_core.io.writers.destination import FORMATS, SPEC_SUFFIX, check_destination, file_stem, format_for
from trex_core.io.writers.output import FileOutput, open_output, output_bytes
from trex_core.io.writers.streaming import (
    VolumeStream,
    convert_volume,
    measure_volume,
    needs_statistics,
    stream_volume,
)
from trex_core.io.writers.volume import Statistics
from trex_core.io.writers.whole import write_spec, write_volume

__all__ = [
    "FORMATS",
    "SPEC_SUFFIX",
    "FileOutput",
    "Statistics",
    "VolumeStream",
    "check_destination",
    "convert_volume",
    "file_stem",
    "format_for",
    "measure_volume",
    "needs_statistics",
    "open_output",
    "output_bytes",
    "stream_volume",
    "write_spec",
    "write_volume",
]
