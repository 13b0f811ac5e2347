import pytest
from typer.testing import CliRunner

from seisest.cli import app


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in an empty folder, and returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, fails=False):
        result = CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False)
        assert result.exit_code == (1 if fails else 0), result.output
        if fails:
            assert result.stderr.splitlines()[-1].startswith("Error: ")
        return result.output

    return run
