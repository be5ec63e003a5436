"""Write a file whole or not at all."""

import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path


def write_whole(path: Path, content: str | bytes) -> None:
    """Replace a file in one step, so that a failure leaves the earlier one as it was.

    The file keeps its permissions and its group, and a link to it stays a link.
    """
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".draft-{uuid.uuid4().hex[:12]}")
    try:
        with draft.open("xb") as file:
            if target.is_file():  # before the content, which others may not be meant to read
                _copy_access(target, draft)
            file.write(content.encode("utf-8") if isinstance(content, str) else content)
        draft.replace(target)
    except FileNotFoundError:
        raise FileNotFoundError(f"There is no folder {str(path.parent)!r} to write in.") from None
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _copy_access(earlier: Path, draft: Path) -> None:
    if os.name == "posix":
        with suppress(OSError):  # only a member of the group may give a file to it
            shutil.chown(draft, group=earlier.stat().st_gid)
        with suppress(OSError):  # some file systems have no modes
            shutil.copymode(earlier, draft)
