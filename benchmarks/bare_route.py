"""The baseline for polling: FastAPI with one route, which returns the bytes of the file named in BODY_FILE."""

import os
from pathlib import Path

from fastapi import FastAPI, Response

BODY = Path(os.environ["BODY_FILE"]).read_bytes()
app = FastAPI()


@app.get("/v1/predictions/latest")
async def latest() -> Response:
    return Response(BODY, media_type="application/json")
