"""NRRD, with x, y and z as right, anterior and superior, and the spec as a key."""

from trex_core.io.writers.layout import Layout
from trex_core.io.writers.volume import Volume, as_3d


def layout(volume: Volume, head_bytes: int = 0) -> Layout:
    voxel, (z, y, x) = volume.voxel_mm, volume.first_mm
    lines = [
        "NRRD0004",
        "type: float",
        "dimension: 3",
        "space: right-anterior-superior",
        "sizes: {2} {1} {0}".format(*as_3d(volume.shape)),
        f"space directions: ({voxel},0,0) (0,{-voxel},0) (0,0,{-voxel})",
        "kinds: domain domain domain",
        "endian: little",
        "encoding: raw",
        'space units: "mm" "mm" "mm"',
        f"space origin: ({x},{y},{z})",
        f"content: attenuation in {volume.unit}",
        f"trex_spec:={volume.spec_json}",
        "#",
    ]
    head = "\n".join(lines).encode()
    return Layout(head.ljust(max(head_bytes, -(-(len(head) + 2) // 16) * 16) - 2) + b"\n\n")
