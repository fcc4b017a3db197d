"""A prior: Huber's (1964) penalty, which unlike total variation leaves gentle slopes standing."""

import numpy as np

from trex_core.plugins import Penalty

DELTA = 1e-4
"""Differences below this, in attenuation per voxel, are penalised by their square."""


class Huber(Penalty):
    name = "huber"

    def prox(self, differences, step):
        return differences * (1 - step / np.maximum(abs(differences), DELTA + step))
