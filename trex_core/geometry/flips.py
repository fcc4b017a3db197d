"""Images that are stored mirrored. All is measured on them as stored, and they are turned over last."""

from dataclasses import dataclass

import numpy as np

from trex_core.geometry.geometry import Geometry
from trex_core.spec.provenance import Provenance


@dataclass(frozen=True)
class Flips:
    rows: bool = False
    columns: bool = False

    @classmethod
    def settle(cls, provenance: Provenance) -> "Flips":
        fields = ("geometry.flip_rows", "geometry.flip_columns")
        if provenance.is_first_release:
            for field in fields:
                provenance.facts.pop(field, None)
        return cls(*(bool(provenance.from_spec_or_file(field)) for field in fields))

    def angles(self, angles_deg: np.ndarray) -> np.ndarray:
        """In a mirror the stage turns the other way."""
        return -angles_deg if self.columns else angles_deg

    def turned(self, scanner: Geometry) -> Geometry:
        """From the scanner that the stored images suggest to the real one, or back."""
        orbit = scanner.circle
        if self.columns:
            scanner = scanner.changed(
                angles_deg=-orbit.angles_deg, center_px=scanner.columns - 1 - orbit.center_px
            )
        if self.rows and scanner.rows:
            scanner = scanner.changed(center_row_px=scanner.rows - 1 - orbit.center_row_px)
        return scanner
