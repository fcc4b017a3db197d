"""Plain voxels, with the `.vgi` file by which VGSTUDIO and myVGL open them."""

from collections.abc import Iterator

from trex_core.io.writers.bundles import Member
from trex_core.io.writers.volume import Volume, as_3d


def series(volume: Volume, stem: str, dtype: str = "<f4") -> Iterator[Member]:
    """The slices are in the array's order, so the object is turned upside down but not mirrored."""
    size = "{2} {1} {0}".format(*as_3d(volume.shape))
    low, high = volume.fixed_range or volume.statistics()[:2]
    voxels = [
        f"size = {size}",
        "datatype = float",
        f"datarange = {low:.7g} {high:.7g}",
        "bitsperelement = 32",
    ]
    lines = [
        *("{volume1}", "[representation]", *voxels),
        *("[file1]", "RegionOfInterestStart = 0 0 0", "FileFormat = raw", "SkipHeader = 0"),
        "RegionOfInterestEnd = {2} {1} {0}".format(*(length - 1 for length in as_3d(volume.shape))),
        *(f"Name = {stem}.raw", *voxels),
        *(
            "{volumeprimitive1}",
            "[geometry]",
            "status = visible",
            "relativeposition = 0 0 0",
            "position = 0 0 0",
        ),
        *(
            f"resolution = {volume.voxel_mm} {volume.voxel_mm} {volume.voxel_mm}",
            "scale = 1 1 1",
            "unit = mm",
        ),
        *("[volume]", "volume = volume1", "[description]", f"text = attenuation in {volume.unit}"),
    ]
    yield f"{stem}.raw", (slab.tobytes() for slab in volume.slabs())
    yield f"{stem}.vgi", ["".join(f"{line}\r\n" for line in lines).encode()]
