"""Writing files so that nobody ever sees half of one, and nobody's work is lost."""

import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path


def write_whole(path: Path, content: bytes) -> None:
    """Write beside ``path``, then rename."""
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def publish(files: dict[str, bytes], folder: Path, is_ours: Callable[[Path], bool], remedy: str) -> None:
    """Write all the files into ``folder``, or none if one would replace a file that is not ours."""
    for name, content in files.items():
        path = folder / name
        if path.is_dir():
            raise ValueError(f"{path} is a folder; move it away, or choose another folder.")
        if path.exists() and path.read_bytes() != content and not is_ours(path):
            raise ValueError(f"{path} exists with other content; {remedy}.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        write_whole(folder / name, content)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """An empty folder that is removed afterwards."""
    with tempfile.TemporaryDirectory(prefix="epistrata-", ignore_cleanup_errors=True) as folder:
        yield Path(folder)
