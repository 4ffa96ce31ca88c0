import io
import sys

import pytest

from kalsync.cli.main import main


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsysbinary, monkeypatch):
    """Gives standard output; or standard error, where the status should not be 0."""

    def run(command, status=0, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        with pytest.raises(SystemExit) as stop:
            main(command.split())
        out, error = capsysbinary.readouterr()
        assert stop.value.code == status, error.decode()
        return error.decode() if status else out

    return run
