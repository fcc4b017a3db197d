"""The ART sweep: one ray at a time, so on one thread."""

import math

import numpy as np

from trex_core.backends.cpu.footprints import View, view_at
from trex_core.backends.cpu.pointers import start_of
from trex_core.backends.cpu.sweep import Job, Scanner
from trex_core.backends.cpu.threads import inline, kernel


@kernel
def art_sweep(scanner: Scanner, job: Job) -> float:
    (ny, nx, nz), (columns, rows) = job.volume.shape, scanner.slant.shape
    volume = start_of(job.volume)
    # What one detector column, and one ray of it, meets: offsets into the volume and overlaps.
    sheet, sheet_overlaps = np.empty(ny * nx, np.int64), np.empty(ny * nx, np.float32)
    depths = np.empty(ny * nx)
    ray, overlaps = sheet, sheet_overlaps
    if scanner.is_3d:
        ray, overlaps = np.empty(1024, np.int64), np.empty(1024, np.float32)
    squares = 0.0
    for index in job.views:
        view = view_at(start_of(scanner.maps), index)
        for column in range(columns):
            count = met = _find_sheet(view, column, nx, ny, sheet, sheet_overlaps, depths)
            for row in range(rows):
                if scanner.is_3d:
                    count = _find_ray(view, row, nz, met, sheet, sheet_overlaps, depths, ray, overlaps)
                    if count > len(ray):
                        ray, overlaps = np.empty(2 * count, np.int64), np.empty(2 * count, np.float32)
                        _find_ray(view, row, nz, met, sheet, sheet_overlaps, depths, ray, overlaps)
                total = np.float32(0)
                for k in range(count):
                    total += overlaps[k] * volume[ray[k]]
                at = (index * columns + column) * rows + row
                length = scanner.path[index, column] * scanner.slant[column, row]
                residual = job.data[at] - length * total
                squares += np.float64(residual) * residual
                root = job.root[at] if len(job.root) else np.float32(1)
                correction = job.step[at] * (
                    root * residual - (job.slack[at] if len(job.slack) else np.float32(0))
                )
                if len(job.slack):
                    job.slack[at] += correction
                change = np.float32(length * root * correction)
                for k in range(count):
                    value = volume[ray[k]] + overlaps[k] * change
                    volume[ray[k]] = job.lowest if value < job.lowest else value
    return squares


@inline
def _find_sheet(
    view: View, column: int, nx: int, ny: int, voxels: np.ndarray, overlaps: np.ndarray, depths: np.ndarray
) -> int:
    """Lists the voxels of the image whose footprints overlap `column`."""
    along_x = view.half_x > 0
    lines, length, line_stride, stride = (ny, nx, nx, 1) if along_x else (nx, ny, 1, nx)
    u_along, u_across = (view.ux, view.uy) if along_x else (view.uy, view.ux)
    w_along, w_across = (view.wx, view.wy) if along_x else (view.wy, view.wx)
    count = 0
    for line in range(lines):
        u, w = view.u0 + u_across * np.float64(line), view.w0 + w_across * np.float64(line)
        first = (column * w - u) / (u_along - column * np.float64(w_along)) + 0.5
        second = ((column + 1) * w - u) / (u_along - (column + 1) * np.float64(w_along)) + 0.5
        start, stop = int(max(min(first, second), 0.0)), math.ceil(min(max(first, second), length))
        edge = min(max((u + u_along * (start - 0.5)) / (w + w_along * (start - 0.5)) - column, 0.0), 1.0)
        for i in range(start, stop):
            following = min(max((u + u_along * (i + 0.5)) / (w + w_along * (i + 0.5)) - column, 0.0), 1.0)
            voxels[count], overlaps[count] = line * line_stride + i * stride, abs(following - edge)
            depths[count] = w + w_along * np.float64(i)
            edge = following
            count += 1
    return count


@inline
def _find_ray(
    view: View,
    row: int,
    nz: int,
    met: int,
    sheet: np.ndarray,
    sheet_overlaps: np.ndarray,
    depths: np.ndarray,
    voxels: np.ndarray,
    overlaps: np.ndarray,
) -> int:
    """Lists the voxels of the sheet that overlap `row`, as far as there is room, and counts them all."""
    count, per_row = 0, 1 / np.float64(view.zz)
    for k in range(met):
        width = depths[k] * per_row
        low = (row - view.v0) * width - view.z0 * per_row + 0.5
        gain = sheet_overlaps[k] / width
        for iz in range(int(max(low, 0.0)), math.ceil(min(low + width, nz))):
            if count < len(voxels):
                voxels[count] = sheet[k] * nz + iz
                overlaps[count] = gain * (min(low + width, iz + 1.0) - max(low, iz))
            count += 1
    return count
