import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trex_core import InputError
from trex_core.io.angles import parse_angles
from trex_core.io.files import natural_key
from trex_core.io.sidecars import parse_settings
from trex_core.io.text import decode, parse_number, parse_spec, read_spec

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
LAYOUTS = [
    "{a}",
    "  {a}  ",
    "{i}\t{a}",
    "{i};{a}",
    "{i}:\t{a}",
    "{i} {a}",
    '{i},"{a}"',
    "{a};;",
    "p{i}.tif\t{a}",
]


@given(
    angles=st.lists(st.integers(-360_000, 360_000), min_size=3, max_size=20, unique=True),
    encoding=st.sampled_from(ENCODINGS),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n", "\r\r\n"]),
    layout=st.sampled_from(LAYOUTS),
    mark=st.sampled_from(".,"),
    heading=st.sampled_from([[], ["Winkel (°)"], ["Scan 12 of Müller", "", "# angles"]]),
)
def test_angles_read_the_same_however_they_are_saved(angles, encoding, newline, layout, mark, heading):
    degrees = [angle / 1000 for angle in angles]
    lines = [layout.format(i=i, a=f"{a:.3f}".replace(".", mark)) for i, a in enumerate(degrees, 1)]
    raw = newline.join([*heading, *lines, ""]).encode(encoding)
    assert parse_angles(decode(raw), "a.txt").values.tolist() == degrees


@pytest.mark.parametrize(
    ("text", "angles", "unit"),
    [
        ("Proj\tAngle(deg)\n1:\t-000.010\n2:\t 000.105\n", [-0.01, 0.105], "deg"),
        (
            "Projections\tFrames\tExposure(ms)\n2\t1\t500\nProjection\tAngle(deg)\tTime(s)\n1\t0\t3\n2\t9\t4\n",
            [0, 9],
            "deg",
        ),
        ("index,time,theta [rad]\n0,5.5,0\n1,6.5,0.1\n", [0, 0.1], "rad"),
        ("index,angle,remark\n,rad,\n1,0.5,fine\n2,1.5,\n", [0.5, 1.5], "rad"),
        ("-1.5,checked\n2.5,checked", [-1.5, 2.5], None),
        ("Scan of 3 May, angles in degrees\n5\n6", [5, 6], "deg"),
        ('" -1.5"\n" 2.5"', [-1.5, 2.5], None),
        ("n,angle\n1,2.5\n2,3.5\nTotal,6.0", [2.5, 3.5], None),
        ("0, 2.5, 5", [0, 2.5, 5], None),
        ("0,2,4,6", [0, 2, 4, 6], None),
        ("0 2 4", [0, 2, 4], None),
        ("[  0.  2.\n  4.]", [0, 2, 4], None),
        ("0,0\n1,0\n2,0", [0, 1, 2], None),
        ("0\n0,5\n1\n1,5", [0, 0.5, 1, 1.5], None),
        ("1,0\n2,6\n3,12", [0, 6, 12], None),
        ("1 0\n2 1\n3 2", [0, 1, 2], None),
        ("0°\n1,5 °\n−3°", [0, 1.5, -3], "deg"),
        ("1.5e+01\n3E1 # repeated\n", [15, 30], None),
    ],
)
def test_angle_layouts(text, angles, unit):
    found = parse_angles(decode(text.encode()), "a.txt")
    assert (found.values.tolist(), found.unit) == (angles, unit)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0\n1\noops\n3", "line 3"),
        ("0\nnan\n2", "line 2"),
        ("0\n1\n2x", "line 3"),
        ("0.5 7\n1.5 9\n2.5 3", "2 columns"),
        ("0\n1\n2 3\n4", "line 3"),
        ("index,angle,time\n1,#DIV/0!,0.25\n2,5.5,1.5", "line 2"),
        ("0\n#N/A\n2", "line 2"),
        ("index,angle\n1,\n2,\n3,", "line 2"),
        ("Proj\tAngle(deg)\n1:\t\n2:\t", "has no clear angle|0 columns"),
        ("angles\n", "no angles"),
    ],
)
def test_unclear_angles_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_angles(text, "a.txt")


@given(
    st.one_of(
        st.binary(max_size=200), st.text('0123456789.,;:-+e \t\n"#[]°angle=/*{}', max_size=80).map(str.encode)
    )
)
def test_any_bytes_give_a_result_or_a_clear_error(raw):
    text = decode(raw)
    assert all(isinstance(value, str) for value in parse_settings(text).values())
    try:
        assert np.isfinite(parse_angles(text, "a.txt").values).all()
        parse_spec(text, "spec.json")
    except InputError as error:
        assert "\n" not in str(error)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_numbers_with_either_decimal_mark(number):
    assert parse_number(repr(number)) == parse_number(f" {number!r} ".replace(".", ",")) == number


@given(st.lists(st.integers(0, 10**6), unique=True))
def test_natural_order(numbers):
    names = [f"{'Pp'[n % 2]}_{n}.tif" for n in numbers]
    assert sorted(names, key=natural_key) == [f"{'Pp'[n % 2]}_{n}.tif" for n in sorted(numbers)]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_spec_as_saved(tmp_path, encoding):
    path = tmp_path / "spec.json"
    text = '// Müller\r\n{"input": {"data": "a//b,}"}, /* pitch */ "geometry": {"pixel_mm": 0.5,},}\r\n'
    path.write_bytes(text.encode(encoding))
    spec = read_spec(path)
    assert (spec.input.data, spec.geometry.pixel_mm) == ("a//b,}", 0.5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"geometry": {"pixel_mm": 0,5}}', "point, not a comma"),
        ("{“geometry”: {}}", "straight double quotes"),
        ('{"views": {"step": 1, "step": 2}}', "twice"),
        (json.dumps({"geometry": {"pixel": 1}}), "did you mean 'pixel_mm'"),
        ('{"geometry": {"pixel_mm": NaN}}', "finite"),
        ("[" * 100_000, "nested"),
        (" ", "empty"),
    ],
    ids=range(7),
)
def test_faulty_specs_name_their_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_spec(text, "spec.json")
