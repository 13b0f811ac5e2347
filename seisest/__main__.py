"""``python -m seisest`` is the ``seisest`` command."""

from seisest.cli import app

if __name__ == "__main__":
    app(prog_name="seisest")
