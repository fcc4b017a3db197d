"""What is recorded of a result, so that nobody needs to read the volume to describe it."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from trex_core.pipeline.analyses.asking import Analysis
from trex_core.spec.report import Report
from trex_core.spec.result import Result
from trex_store.volumes import open_volume

_SAMPLE_VOXELS = 2**22
_BINS = 256


def finite(value: Any) -> Any:
    """JSON has no infinity, which the SNR of a perfect match would be."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def summarise(result: Result, path: Path) -> dict[str, Any]:
    volume = open_volume(path)
    low, high = float(volume.min()), float(volume.max())
    step = math.ceil((volume.size / _SAMPLE_VOXELS) ** (1 / 3))
    sample = volume[::step, ::step, ::step].astype(np.float64)
    counts, edges = np.histogram(sample, _BINS, (low, high))
    return {
        "shape": list(result.volume.shape),
        "voxel_mm": result.spec.volume.voxel_mm,
        "bytes": path.stat().st_size,
        "seconds": result.seconds,
        "snr_db": finite(result.snr_db),
        "device": result.device,
        "spec": result.spec.to_dict(),
        "values": [value.model_dump(mode="json") for value in result.values],
        "findings": [finding.model_dump(mode="json") for finding in result.findings],
        "min": low,
        "max": high,
        "window": np.percentile(sample, [0.1, 99.9]).tolist(),
        "histogram": {"start": float(edges[0]), "stop": float(edges[-1]), "counts": counts.tolist()},
    }


def summarise_analysis(analysis: Analysis[Any], report: Report, device: str, path: Path) -> dict[str, Any]:
    """Its images stand in for the volume."""
    images = Result(
        volume=analysis.images,
        spec=analysis.spec,
        device=device,
        seconds=analysis.seconds,
        snr_db=None,
        stopped=False,
        values=report.values,
        findings=analysis.findings,
        history=[],
    )
    return summarise(images, path) | {"answer": analysis.answer.model_dump(mode="json")}
