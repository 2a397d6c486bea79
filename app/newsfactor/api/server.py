"""Runs the application under uvicorn, with the schedule beside it."""

import os
import signal
import sys
from contextlib import ExitStack
from tempfile import TemporaryDirectory

import uvicorn

from newsfactor.api.gateway import require_safe_address
from newsfactor.api.open_files import files_are_scarce
from newsfactor.automation.processes import log_config
from newsfactor.automation.scheduler import running_schedule
from newsfactor.operations.models.registry import LoadedModels
from newsfactor.settings import Settings, load_configuration
from newsfactor.store.store import open_store

SHUTDOWN_SECONDS = 25
_PATIENT_LOOP = "newsfactor.api.open_files:PatientLoop"


def run_server(host: str, port: int, workers: int, allow_unauthenticated: bool) -> None:
    # Workers read their settings from the environment.
    if allow_unauthenticated:
        os.environ["NEWSFACTOR_ALLOW_UNAUTHENTICATED"] = "1"
    settings, configuration = Settings(), load_configuration()
    require_safe_address(host, settings)
    # Checked here, where a failure is one clear message and not a worker that restarts for ever.
    with open_store(settings.database_url) as store, store.reading() as db:
        LoadedModels().active(db)
    # Uvicorn raises the signal again when it is done, which would skip the clean-up and look like a crash.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit(0))
    with ExitStack() as stack:
        stack.enter_context(running_schedule(settings, configuration))
        if workers > 1:
            folder = stack.enter_context(TemporaryDirectory(prefix="newsfactor-metrics-"))
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        uvicorn.run(
            "newsfactor.api.app:create_app",
            factory=True,
            host=host,
            port=port,
            workers=workers,
            loop=_PATIENT_LOOP if files_are_scarce(settings) else "auto",
            lifespan="on",
            ws="none",
            log_config=log_config(settings.log_level),
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=SHUTDOWN_SECONDS,
            # Workers that all import at once on a small machine are slow, not dead.
            timeout_worker_healthcheck=60,
        )
