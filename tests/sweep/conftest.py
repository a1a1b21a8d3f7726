"""Fixtures for the tests of sweeps."""

import pytest

from tests.support.machines import PretendedGpu, PretendedMachine


@pytest.fixture
def gpu(monkeypatch):
    return PretendedGpu(monkeypatch)


@pytest.fixture
def machine(tmp_path, monkeypatch):
    return PretendedMachine(tmp_path, monkeypatch)
