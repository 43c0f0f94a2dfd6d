"""Writing a file so that nobody ever sees half of it."""

import uuid
from pathlib import Path


def write_whole(path: Path, content: bytes) -> None:
    """Write beside ``path``, then rename."""
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
