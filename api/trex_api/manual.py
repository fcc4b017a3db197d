"""The manual, rendered from its Markdown, so that it needs nothing from the internet."""

import re
from html import escape
from importlib.resources import files
from pathlib import Path

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse, HTMLResponse

from trex_store.errors import NotFoundError

router = APIRouter(include_in_schema=False)
_FIRST = "dashboard.md"


def _folder() -> Path:
    """A clone's own pages come before the copy that was made at its installation."""
    clone = Path(__file__).parents[2]
    return (
        clone / "docs"
        if (clone / "api/trex_api").is_dir()
        else Path(str(files("trex_manual") / _FIRST)).parent
    )


@router.get("/manual/{name:path}")
def page(name: str) -> Response:
    from markdown_it import MarkdownIt

    known = {path.relative_to(_folder()).as_posix(): path for path in _folder().rglob("*.*")}
    path = known.get(name or _FIRST)
    if path is None:
        raise NotFoundError("the manual has no such page")
    if path.suffix != ".md":
        return FileResponse(path)
    titles = {key: _title(file) for key, file in sorted(known.items()) if key.endswith(".md")}
    links = " ".join(f'<a href="{key}">{escape(title)}</a>' for key, title in titles.items())
    body = MarkdownIt("js-default").render(path.read_text("utf-8"))
    return HTMLResponse(
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{escape(_title(path))} · TRex</title>'
        '<meta name="viewport" content="width=device-width"><link rel="stylesheet" href="../docs.css">'
        f'<link rel="icon" href="../icon.svg"><nav><a href="../">Dashboard</a> {links}</nav>'
        f'<main class="manual">{re.sub(r"<(h[1-4])>(.*?)(?=</h)", _with_an_anchor, body)}</main></html>'
    )


def _title(path: Path) -> str:
    return path.read_text("utf-8").partition("\n")[0].lstrip("# ")


def _with_an_anchor(heading: re.Match[str]) -> str:
    words = re.sub(r"<.*?>|&\w+;|[^\w -]", "", heading[2]).lower()
    return f'<{heading[1]} id="{words.replace(" ", "-")}">{heading[2]}'
