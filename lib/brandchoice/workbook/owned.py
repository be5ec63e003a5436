"""Replace the files that a command wrote earlier, and no others."""

import filecmp
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from brandchoice.workbook.errors import UsageError


def files_in(folder: Path) -> set[str]:
    """The files at any depth, by their paths within the folder."""
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def replace_files(folder: Path, staged: Path, earlier: Iterable[str]) -> None:
    """Put the files of `staged` in `folder`, in place of the `earlier` ones. Others stay.

    If a file is in the way or cannot be moved, as when Excel has it open, nothing changes.
    """
    new, old = files_in(staged), files_in(folder).intersection(earlier)
    for name in sorted(new - old):
        if (folder / name).is_file() and filecmp.cmp(folder / name, staged / name, shallow=False):
            new.remove(name)
        elif os.path.lexists(folder / name):
            raise UsageError(
                f"{folder / name} would be replaced, and brandchoice did not write it. "
                "Move it, and run the command again."
            )
    aside = folder / f".earlier-{uuid.uuid4().hex[:8]}"
    aside.mkdir(parents=True)
    moved, added = [], []
    try:
        for name in sorted(old):
            (aside / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).rename(aside / name)
            moved.append(name)
        for name in sorted(new):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            added.append(name)
            shutil.copyfile(staged / name, folder / name)
            if name in old:
                with suppress(OSError):  # some file systems have no modes
                    shutil.copymode(aside / name, folder / name)
    except BaseException:
        for name in added:
            (folder / name).unlink(missing_ok=True)
        for name in moved:
            (aside / name).rename(folder / name)
        shutil.rmtree(aside, ignore_errors=True)
        raise
    shutil.rmtree(aside, ignore_errors=True)
    for name in old - new:
        for parent in Path(name).parents[:-1]:
            with suppress(OSError):  # unless it is empty now
                (folder / parent).rmdir()


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A temporary folder within another. Unlike tempfile's, it is as open as that one is."""
    stage = folder.resolve() / f".staging-{uuid.uuid4().hex[:8]}"
    stage.mkdir()
    try:
        yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)
