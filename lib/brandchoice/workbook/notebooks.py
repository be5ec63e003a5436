"""Notebook files: tidied after a run, and copied out for a class."""

import json
import os
import shutil
from pathlib import Path
from typing import Any

from brandchoice.data.atomic import write_whole
from brandchoice.data.resources import resource

_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3", "file_extension": ".py"},
}


def tidied(path: Path) -> str:
    """A notebook without the times, paths and random ids that papermill leaves in it."""
    notebook = json.loads(path.read_bytes())
    notebook["metadata"] = _METADATA
    for number, cell in enumerate(notebook["cells"]):
        tags = cell["metadata"].get("tags", [])
        cell["id"], cell["metadata"] = f"cell-{number}", {"tags": tags} if tags else {}
        if "solution" in tags:  # folded in JupyterLab until a reader opens it
            cell["metadata"]["jupyter"] = {"source_hidden": True, "outputs_hidden": True}
    return _text(notebook)


def _text(notebook: dict[str, Any]) -> str:
    return json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False) + "\n"


def without_solutions(path: Path) -> str:
    """A notebook with an empty cell for the student where each worked solution stood."""
    notebook = json.loads(path.read_bytes())
    cells = []
    for cell in notebook["cells"]:
        if "solution" not in cell["metadata"].get("tags", ()):
            cells.append(cell)
        elif not cells or "answer" not in cells[-1]["metadata"].get("tags", ()):
            blank = {"cell_type": "code", "execution_count": None, "outputs": [], "id": cell["id"]}
            cells.append(blank | {"metadata": {"tags": ["answer"]}, "source": ["# Your answer"]})
    return _text(notebook | {"cells": cells})


def copy_out(folder: Path, solutions: bool = True) -> tuple[list[str], list[str]]:
    """Copy the notebooks that the folder lacks. Returns the names copied, and those left alone."""
    folder.mkdir(parents=True, exist_ok=True)
    copied, kept = [], []
    for path in sorted(resource("replication").glob("*.ipynb")):
        target = folder / path.name
        if os.path.lexists(target):
            kept.append(path.name)
            continue
        if solutions:
            shutil.copyfile(path, target)
        else:
            write_whole(target, without_solutions(path))
        copied.append(path.name)
    return copied, kept
