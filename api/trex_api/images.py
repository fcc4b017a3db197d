"""Images as raw float32, so that a viewer can window them and read values without asking again."""

from typing import Any

import numpy as np
from fastapi import Response

BINARY = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
DOCUMENTED: dict[int | str, dict[str, Any]] = {
    200: {
        "description": "Little-endian float32, row by row",
        "content": BINARY,
        "headers": {
            "X-Shape": {"description": "rows,columns", "schema": {"type": "string"}},
            "X-Step": {"description": "n, if only every n-th pixel is sent", "schema": {"type": "string"}},
        },
    }
}


def respond(image: np.ndarray, step: int) -> Response:
    headers = {"X-Shape": ",".join(map(str, image.shape)), "X-Step": str(step)}
    return Response(image.tobytes(), headers=headers, media_type="application/octet-stream")
