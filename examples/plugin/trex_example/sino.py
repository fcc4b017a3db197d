"""A format: a line of JSON, and then the line integrals of a parallel-beam slice as float32."""

import json

import numpy as np

from trex_core.plugins import Angles, LazyArray, RawScan


def detect(files):
    return bool(files.ending(".sino"))


def read(files):
    file = files.ending(".sino")[0]
    with file.path.open("rb") as stream:
        header, offset = json.loads(stream.readline()), stream.tell()
    angles = Angles(np.array(header["degrees"], float), "deg", file.name)
    sinogram = np.memmap(file.path, "<f4", "r", offset, (len(angles.values), header["columns"]))
    raw = RawScan(data=LazyArray.of(sinogram, file=file), angles=lambda views: angles)
    raw.learn(file.name, kind="line_integrals", axes=["view", "column"], beam="parallel")
    raw.learn(file.name, pixel_mm=header["pixel_mm"], center_px=header.get("axis_column"))
    return raw
