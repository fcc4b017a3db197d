"""Which pixels of the real detector make the one that the projector knows: untilted, cropped and binned."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Readout:
    shape: tuple[int, int]
    """Rows and columns of the real detector."""
    rows: range
    """The rows that are kept, before binning."""
    columns: range
    row_bin: int = 1
    column_bin: int = 1
    tilt_deg: float = 0
    pivot: tuple[float, float] = (0, 0)
    """(row, column) of the point that untilting leaves in place."""
    aspect: float = 1
    """Height of a pixel over its width."""

    @property
    def binned_shape(self) -> tuple[int, int]:
        return len(self.rows) // self.row_bin, len(self.columns) // self.column_bin

    def binned_row(self, row: float) -> float:
        return (row - self.rows.start + 0.5) / self.row_bin - 0.5

    def binned_column(self, column: float) -> float:
        return (column - self.columns.start + 0.5) / self.column_bin - 0.5
