"""The real PgBouncer on loopback."""

import os
import shutil
import socket
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from sqlalchemy import make_url

from tests.processes import eventually


@contextmanager
def pooled(database_url):
    """PgBouncer in transaction pooling, with one connection to the server for all its clients."""
    program = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
    if not program:
        pytest.skip("PgBouncer is not installed")
    server = make_url(database_url)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    password = f"password={server.password}" if server.password else ""
    with TemporaryDirectory() as folder:
        settings = Path(folder, "pgbouncer.ini")
        settings.write_text(
            f"[databases]\npooled = host={server.host} port={server.port or 5432} dbname={server.database} "
            f"user={server.username} {password}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\n"
            "unix_socket_dir =\nauth_type = any\npool_mode = transaction\ndefault_pool_size = 1\n"
        )
        # It refuses to run as root.
        user = "nobody" if os.geteuid() == 0 else None
        if user:
            shutil.chown(folder, user)

        def listens():
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                return True

        with subprocess.Popen([program, "-q", settings], user=user, cwd=folder) as pooler:
            try:
                eventually(listens)
                yield server.set(host="127.0.0.1", port=port, database="pooled").render_as_string(
                    hide_password=False
                )
            finally:
                pooler.kill()
