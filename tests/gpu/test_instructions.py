"""The fast kernels stay as lean as they were tuned to be. These are counts, and not times."""

from tests.gpu.instruction_counts import count


def test_instructions_for_a_voxel_and_a_view_and_sectors_for_an_access(machine):
    counts = count(machine)
    for name, most in {"FDK": 30, "back-projection": 40, "projection": 85, "SART": 140}.items():
        instructions, sectors = counts[name]
        assert most / 2 < instructions <= most and 3 < sectors < 7, name
