"""A file that is made as it is sent, with range requests so that a dropped download resumes."""

import re
from urllib.parse import quote

from fastapi import Request, Response
from fastapi.responses import StreamingResponse

from trex_core.io.writers import VolumeStream

_RANGE = re.compile(r"bytes=(\d{0,18})-(\d{0,18})")


def respond(request: Request, stream: VolumeStream, media_type: str, filename: str, tag: str) -> Response:
    """`tag` changes whenever the bytes would."""
    quoted = quote(filename)
    name = f'filename="{filename}"' if quoted == filename else f"filename*=utf-8''{quoted}"
    headers = {"Content-Disposition": f"attachment; {name}", "ETag": f'"{tag}"', "Accept-Ranges": "none"}
    start, stop, status, size = 0, stream.size, 200, stream.size
    if size is not None:
        asked = _RANGE.fullmatch(request.headers.get("Range", "").strip())
        stop = size
        if asked and any(asked.groups()) and request.headers.get("If-Range") in (None, headers["ETag"]):
            first, last = asked.groups()
            start = int(first) if first else max(size - int(last), 0)
            stop, status = min(int(last) + 1, size) if first and last else size, 206
            if start >= stop:
                return Response(status_code=416, headers={"Content-Range": f"bytes */{size}"})
            headers["Content-Range"] = f"bytes {start}-{stop - 1}/{size}"
        headers |= {"Accept-Ranges": "bytes", "Content-Length": str(stop - start)}
    body = iter(()) if request.method == "HEAD" else stream.read(start, stop)
    return StreamingResponse(body, status, headers, media_type)
