"""Notebooks that a class copied from a release still run, private helpers and all.

tests/released/notebooks holds their code cells.
"""

import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from brandchoice.workbook.folder import OUTPUT_VARIABLE

NOTEBOOKS = sorted((Path(__file__).parents[1] / "released" / "notebooks").glob("*.json"))
each_notebook = pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.stem)


@each_notebook
def test_every_name_that_it_imports_is_there(notebook):
    nodes = list(ast.walk(ast.parse("\n".join(json.loads(notebook.read_bytes())))))
    imported = {}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom) and "brandchoice" in ast.unparse(node):
            exec(ast.unparse(node), imported)
    used = [
        (node.value.id, node.attr)
        for node in nodes
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in imported
    ]
    assert used and [pair for pair in used if not hasattr(imported[pair[0]], pair[1])] == []


@pytest.mark.notebooks
@each_notebook
def test_it_runs_to_its_end(notebook, tmp_path):
    parameters, *cells = json.loads(notebook.read_bytes())
    script = tmp_path / "copied.py"
    script.write_text("\n".join([parameters, "profile = 'quick'", *cells]), "utf-8")
    environment = {name: value for name, value in os.environ.items() if name != OUTPUT_VARIABLE}
    run = subprocess.run(
        [sys.executable, "-X", "utf8", script], cwd=tmp_path, env=environment, capture_output=True
    )
    assert run.returncode == 0, run.stderr.decode()
