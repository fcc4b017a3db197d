import pytest

from tests.pipeline.scenes import scanner
from trex_core import InputError, Spec


@pytest.mark.parametrize(
    ("spec", "field", "words"),
    [
        ({"geometry": {"pixel": 1}}, "geometry.pixel", "did you mean 'pixel_mm'"),
        ({"geometry": {"pixel_mm": -1}}, "geometry.pixel_mm", "greater than 0,"),
        ({"geometry": {"pixel_mm": True}}, "geometry.pixel_mm", "not true or false"),
        ({"geometry": {"pixel_mm": float("nan")}}, "geometry.pixel_mm", "finite"),
        ({"geometry": {"angles_deg": {"start": 0}}}, "geometry.angles_deg.step", "is missing"),
        ({"geometry": {"angles_deg": [0, "x"]}}, "geometry.angles_deg.1", "number"),
        ({"geometry": {"center_px": "middle"}}, "geometry.center_px", "'auto'"),
        ({"method": {"name": "mlem"}}, "method.name", "use one of"),
        ({"method": {"name": "fbp", "sweeps": 3}}, "method.sweeps", "not used by the method 'fbp'"),
        ({"method": "fbp"}, "method", "object"),
    ],
)
def test_an_error_names_the_field_and_the_fix(spec, field, words):
    with pytest.raises(InputError) as raised:
        Spec.parse(spec)
    assert raised.value.field == field
    assert words in raised.value.message
    assert "\n" not in raised.value.message


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"source_detector_mm": 100.0}, "detector inside the object"),
        ({"source_origin_mm": 40.0}, "source inside the volume"),
        ({"pixel_mm": 200.0}, "fan of"),
        ({"shape": (4, 4, 4)}, r"must be \[y, x\]"),
    ],
)
def test_an_impossible_scanner_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        scanner(**changes)


def test_the_schema_publishes_the_bounds_that_are_enforced():
    tilt = Spec.model_json_schema()["$defs"]["GeometrySpec"]["properties"]["tilt_deg"]["anyOf"][0]
    assert tilt == {"type": "number", "minimum": -45, "maximum": 45}
