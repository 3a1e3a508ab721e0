"""A virtual environment for each peer, as their requirements clash."""

import subprocess
import sys
import venv
from pathlib import Path

VERSIONS = {"yapss": "0.2.3", "maptor": "0.2.1", "heyoka": "7.13.2", "lamberthub": "1.0.0"}
DEFAULT_FOLDER = Path.home() / ".cache" / "gpm-missions" / "peers"


def python_of(peer: str | None, folder: Path) -> Path:
    """The interpreter that has `peer`, installed from PyPI on first use. None is our own."""
    if peer is None:
        return Path(sys.executable)
    home, requirement = folder.resolve() / peer, f"{peer}=={VERSIONS[peer]}"
    python = home / "bin" / "python"
    if not any(home.glob(f"lib/*/site-packages/{peer}-{VERSIONS[peer]}.dist-info")):
        print(f"installing {requirement} in {home}", file=sys.stderr)
        venv.create(home, with_pip=True, symlinks=True)
        if subprocess.run([python, "-m", "pip", "install", "--quiet", requirement]).returncode:
            raise SystemExit(f"{requirement} could not be installed; pip's error is above.")
    return python
