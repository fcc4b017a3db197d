"""A sound scan in raw counts, to be spoilt in one way at a time."""

from dataclasses import dataclass

import h5py
import numpy as np

import trex_core
from tests.pipeline.scenes import scanner, spec_for
from trex_core.simulation import Ellipsoid, line_integrals, rasterize

AIR, DARK, FRAMES = 20_000, 100, 9


def pebble(seed, radius):
    """Off the axis, with pores and denser grains."""
    dice = np.random.default_rng(seed)
    value = dice.uniform(0.5, 1) / radius
    parts = [
        Ellipsoid(
            value, (0, *dice.uniform(-0.08, 0.08, 2) * radius), (1e3, *dice.uniform(0.6, 0.8, 2) * radius)
        )
    ]
    for turn in np.arange(6) * np.pi / 3 + dice.uniform(0, 1):
        center = np.array([0, np.cos(turn), np.sin(turn)]) * dice.uniform(0.28, 0.38) * radius
        parts.append(
            Ellipsoid(
                value * dice.choice([-1, 0.3, 0.8]),
                tuple(center),
                (1e3, *[dice.uniform(0.05, 0.13) * radius] * 2),
            )
        )
    return parts


@dataclass
class Raw:
    geometry: object
    integrals: np.ndarray
    truth: np.ndarray
    dice: np.random.Generator

    @classmethod
    def make(cls, beam="parallel", seed=0, size=64, views=96, slices=8, more=(), **changes):
        angles = np.arange(views) * (180 if beam == "parallel" else 360) / views
        changes |= {"rows": slices * 3 // 2} if beam == "cone" else {}
        geometry = scanner(beam, angles, size=size, slices=None if beam == "fan" else slices, **changes)
        phantom = [*pebble(seed, size / 2), *more]
        integrals = line_integrals(phantom, geometry, oversample=2).reshape(views, -1, geometry.columns)
        return cls(geometry, integrals, rasterize(phantom, geometry), np.random.default_rng(seed))

    def counts(self, transmission, count=None):
        shape = (count or len(self.integrals), *self.integrals.shape[1:])
        return self.dice.poisson(np.broadcast_to(AIR * transmission + DARK, shape)).astype(float)

    def arrays(self):
        views = self.counts(np.exp(-self.integrals))
        return {"data": views, "data_white": self.counts(1, FRAMES), "data_dark": self.counts(0, FRAMES)}

    def spec(self, method="fbp", **sections):
        return spec_for(self.geometry, name=method) | {"input": {"kind": "counts"}} | sections

    def save(self, folder, arrays, dtype=np.uint16):
        (folder / "scan.h5").unlink(missing_ok=True)
        with h5py.File(folder / "scan.h5", "w") as file:
            for name, array in arrays.items():
                file[f"exchange/{name}"] = array.astype(np.int64).astype(dtype)
        return folder / "scan.h5"

    def run(self, folder, arrays=None, dtype=np.uint16, **spec):
        path = self.save(folder, self.arrays() if arrays is None else arrays, dtype)
        return trex_core.reconstruct(path, self.spec(**spec), reference=self.truth)


def codes(result, *levels):
    return {finding.code for finding in result.findings if finding.level in (levels or ("info", "warning"))}
