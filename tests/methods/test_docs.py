import re
from pathlib import Path


def test_the_code_on_the_library_page_runs():
    page = (Path(__file__).parents[2] / "docs" / "library.md").read_text(encoding="utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert names["result"].snr_db > 12
    assert names["x"].shape == names["gradient"].shape == (128, 128)
