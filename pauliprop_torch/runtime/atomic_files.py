"""Files that are whole or absent."""

import os
import uuid
from pathlib import Path


def write_whole(path: Path, content: bytes) -> None:
    """A reader, or a second writer, sees the old file or the new one, whatever happens."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise OSError(
            error.errno, f"{error.strerror}; earlier results are whole", str(path)
        ) from None
    finally:
        temporary.unlink(missing_ok=True)
