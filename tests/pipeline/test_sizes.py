import pytest

from trex_core import InputError
from trex_core.spec.sizes import format_bytes, parse_bytes


@pytest.mark.parametrize(
    ("count", "words"),
    [(0, "0 bytes"), (999, "999 bytes"), (999_600, "1 MB"), (1.254e9, "1.25 GB"), (286.4e9, "286 GB")],
)
def test_sizes_are_given_to_three_figures(count, words):
    assert format_bytes(count) == words


@pytest.mark.parametrize("size", ["1.5GB", " 1.5 gb ", "1,5 GB", "1500M", "1.5\u00a0GB", "1500000000", 1.5e9])
def test_a_size_is_read_as_people_write_it(size):
    assert parse_bytes(size) == 1_500_000_000


def test_binary_prefixes_keep_their_meaning():
    assert parse_bytes("512MiB") == 2**29


@pytest.mark.parametrize("size", ["", "GB", "-1GB", "0", "1,500MB", "lots", True, float("nan"), None])
def test_what_is_no_size_is_refused(size):
    with pytest.raises(InputError, match="write it like 16GB"):
        parse_bytes(size)
