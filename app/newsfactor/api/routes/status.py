"""What runs by itself, and how it is doing."""

from fastapi import APIRouter, Request, Response

from newsfactor.api import schemas
from newsfactor.api.plumbing.openapi import problems
from newsfactor.api.plumbing.replies import reply
from newsfactor.api.service import Shared

router = APIRouter(prefix="/v1", tags=["Operations"], responses=problems())


@router.get("/status", response_model=schemas.Status)
def get_status(request: Request, service: Shared) -> Response:
    """Sources, jobs and webhooks, with their last results and next runs. Empty with no configuration."""
    return reply(request, service.status().model_dump())
