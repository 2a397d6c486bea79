"""The API's reference at /docs. Its addresses are relative, so that it works under any prefix of a proxy."""

from fastapi import APIRouter
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse

router = APIRouter(include_in_schema=False)

STATIC_FILES = "docs/static"


@router.get("/docs")
async def reference() -> HTMLResponse:
    return get_swagger_ui_html(
        title="newsfactor - API reference",
        openapi_url="openapi.json",
        swagger_js_url=f"{STATIC_FILES}/swagger-ui-bundle.js",
        swagger_css_url=f"{STATIC_FILES}/swagger-ui.css",
        swagger_favicon_url="dashboard/icon.svg",
        swagger_ui_parameters={"validatorUrl": None},
    )
