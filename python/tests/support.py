"""The command, and logs to give it."""

import os
import random
import subprocess
from datetime import UTC, datetime, timedelta
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
STZ = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve() / "debug" / "stz"
START = datetime(2026, 3, 1, tzinfo=UTC)


def command(arguments: str, *more: str, status: int = 0, says: str = "", **variables: str) -> str:
    """Run stz, check its status and its message, and return its output."""
    ran = subprocess.run(
        [STZ, *arguments.split(), *more],
        env=os.environ | variables,
        capture_output=True,
        text=True,
        check=False,
    )
    assert ran.returncode == status, ran.stderr
    assert says in ran.stderr if says else not ran.stderr, ran.stderr
    assert os.environ["AWS_SECRET_ACCESS_KEY"] not in ran.stderr
    return ran.stdout


def log(seed: int, lines: int, start: datetime = START) -> str:
    """A line for each second, with an ID that no other has."""
    ids = random.Random(seed)
    return "".join(
        f"{start + timedelta(seconds=second):%Y-%m-%dT%H:%M:%SZ} "
        f"{'ERROR' if second % 100 == 7 else 'INFO'} request {ids.getrandbits(64):016x} served\n"
        for second in range(lines)
    )


def write(path: str | Path, content: str | bytes) -> None:
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(content.encode() if isinstance(content, str) else content)
