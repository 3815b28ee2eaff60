"""Fixtures for the whole suite."""

from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from nearish.cli.main import run

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """An empty NEARISH_HOME for each test."""
    path = tmp_path / "home"
    monkeypatch.setenv("NEARISH_HOME", str(path))
    return path


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs `nearish ARGUMENTS` in this process."""

    def call(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        return Run(status, *capsys.readouterr())

    return call
