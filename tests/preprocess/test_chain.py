"""A step gets the domain and the halo that it declares."""

import numpy as np
import pytest

from trex_core.geometry.readout import Readout
from trex_core.io.frames import ORDER, Frames
from trex_core.io.lazy_array import LazyArray
from trex_core.preprocess.chain import Chain
from trex_core.preprocess.flat_field import FlatField
from trex_core.preprocess.step import Step

TRANSMISSION = np.random.default_rng(0).uniform(0.2, 1, (3, 12, 8)).astype(np.float32)


def blurred(values):
    padded = np.pad(values, [(0, 0), (1, 1), (0, 0)], "edge")
    return (padded[:, :-2] + padded[:, 2:]) / 2


class Blur(Step):
    domain, halo_rows = "transmission", 1

    def apply(self, values, views, rows):
        return blurred(values)


class AddView(Step):
    domain = "line_integrals"

    def apply(self, values, views, rows):
        return values + views[:, None, None]


@pytest.mark.parametrize("as_counts", [True, False])
@pytest.mark.parametrize("rows", [(0, 6), (0, 1), (2, 4), (5, 6)])
def test_any_band_is_that_of_the_whole(as_counts, rows):
    frames = Frames(LazyArray.of(TRANSMISSION if as_counts else -np.log(TRANSMISSION)), ORDER)
    flat = FlatField(np.ones((12, 8), np.float32) if as_counts else None)
    readout = Readout(shape=(12, 8), rows=range(12), columns=range(8), row_bin=2)
    chain = Chain(frames, flat, readout, before_binning=[Blur()], after_binning=[Blur(), AddView()])
    binned = blurred(TRANSMISSION).reshape(3, 6, 2, 8).mean(axis=2)
    expected = -np.log(blurred(binned)) + np.arange(3)[:, None, None]
    np.testing.assert_allclose(
        chain.line_integrals(slice(1, 3), *rows), expected[1:, slice(*rows)], rtol=1e-5
    )
