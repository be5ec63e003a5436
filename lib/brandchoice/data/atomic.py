"""Write a file whole or not at all."""

import uuid
from pathlib import Path


def write_whole(path: Path, content: str | bytes) -> None:
    """Replace a file in one step, so that a failure leaves the earlier one as it was."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}")
    try:
        draft.write_bytes(content.encode("utf-8") if isinstance(content, str) else content)
        draft.replace(path)
    except FileNotFoundError:
        raise FileNotFoundError(f"There is no folder {str(path.parent)!r} to write in.") from None
    finally:
        draft.unlink(missing_ok=True)
