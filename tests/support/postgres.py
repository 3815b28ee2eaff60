"""A real PostgreSQL in a temporary folder, reachable through a socket in that folder alone."""

import os
import secrets
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest


def _programs():
    """The folder of the PostgreSQL server on PATH, else of Debian's, which is not on PATH."""
    on_path = shutil.which("pg_ctl")
    if on_path is not None:
        return Path(on_path).parent
    debians = sorted(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"))
    if not debians:
        give_up = pytest.fail if os.getenv("NEARISH_REQUIRE_POSTGRES") == "1" else pytest.skip
        give_up("No PostgreSQL server: install one, and put its pg_ctl on PATH.")
    return debians[-1].parent


class Postgres:
    """Runs for the length of a `with` block."""

    def __init__(self, *, durable=False):
        self._durable = durable

    def __enter__(self):
        self._bin = _programs()
        # Not $TMPDIR: a socket's path must be short, and another account may have to reach it.
        self._folder = Path(tempfile.mkdtemp(prefix="pg", dir="/tmp"))
        self._account = {}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            import pwd

            nobody = pwd.getpwnam("nobody")
            self._account = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            os.chown(self._folder, nobody.pw_uid, nobody.pw_gid)
        self._run("initdb", "--username=postgres", "--auth=trust", "--no-sync", "--no-locale")
        with (self._folder / "data" / "postgresql.conf").open("a") as settings:
            print("listen_addresses = ''", file=settings)
            print(f"unix_socket_directories = '{self._folder}'", file=settings)
            print(f"fsync = {'on' if self._durable else 'off'}", file=settings)
        self.start()
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self._folder)

    def start(self):
        self._run("pg_ctl", "start", "--wait", "--log=log")

    def crash(self):
        """Stop with no checkpoint, so that the next start has to recover."""
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def new_database(self):
        """The URL of an empty database."""
        name = f"d{secrets.token_hex(4)}"
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} ENCODING 'UTF8' TEMPLATE template0")
        return self._url(name)

    @contextmanager
    def behind_pgbouncer(self):
        """The URL of an empty database, whose transactions all share one connection."""
        program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
        if program is None:
            pytest.skip("No PgBouncer: install it.")
        url, settings = self.new_database(), self._folder / "pgbouncer.ini"
        settings.write_text(
            f"[databases]\n* = host={self._folder} port=5432 user=postgres\n"
            f"[pgbouncer]\nunix_socket_dir = {self._folder}\nlisten_port = 6432\nauth_type = any\n"
            "pool_mode = transaction\ndefault_pool_size = 1\n"
        )
        with subprocess.Popen([program, "--quiet", settings], **self._account) as bouncer:
            try:
                while not (self._folder / ".s.PGSQL.6432").exists():
                    assert bouncer.poll() is None
                    time.sleep(0.02)
                yield url.replace("port=5432", "port=6432")
            finally:
                bouncer.terminate()

    def _url(self, name):
        return f"postgresql://postgres@/{name}?host={self._folder}&port=5432"

    def _run(self, program, *arguments):
        subprocess.run(
            [self._bin / program, "-D", self._folder / "data", *arguments],
            cwd=self._folder,
            env={name: value for name, value in os.environ.items() if not name.startswith("PG")},
            stdout=subprocess.DEVNULL,
            check=True,
            **self._account,
        )


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def location(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return str(tmp_path / "store.sqlite")
    return request.getfixturevalue("postgres").new_database()
