"""Imports point one way, and the command starts without the heavy ones."""

import ast
import subprocess
import sys
from pathlib import Path

import brandchoice as bc

PACKAGE = Path(bc.__file__).parent
FAMILIES = ["learning", "flows", "inventory", "recall", "switching", "sampling"]
RANK = {"data": 0, "estimation": 1, "logit": 2, **dict.fromkeys(FAMILIES, 3)}
RANK |= {"plots": 4, "storage": 4, "workbook": 5, "cli": 6, "__main__": 7}


def imported(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_point_one_way():
    wrong = []
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for name in (each for each in imported(path) if each.startswith("brandchoice.")):
            other = name.split(".")[1]
            if other != own and RANK.get(other, 99) >= RANK[own]:
                wrong.append(f"{path.relative_to(PACKAGE)} imports {name}")
    assert wrong == []


def test_the_command_loads_nothing_heavy():
    code = "import sys, brandchoice.cli; print({'numpy', 'pandas', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_public_name_loads_and_is_documented():
    for module in (bc, bc.plots, bc.datasets):
        assert [name for name in module.__all__ if not getattr(module, name).__doc__] == []
