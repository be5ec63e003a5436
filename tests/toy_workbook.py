"""A workbook of two tiny studies, on which the commands are tested for real."""

import nbformat

PUBLISHED = """
order = 1
title = "A toy"
source = "A test"
notebook = "{name}.ipynb"
[exhibits]
"Table 1" = "A number"
[claims.number]
exhibit = "Table 1"
basis = "printed"
about = "The number"
published = "2.0"
"""
PARAMETERS = """\
profile: str = "paper"
seed: int = 0
data: str | None = None  # a file
as_original: bool = False
number: float = 2.0
# what to do in the middle
act: str = "a=b"
names: list[str] | None = None
columns: dict | None = None"""
CELLS = [
    """\
import os, sys, time
import pandas as pd
import brandchoice as bc
from brandchoice.workbook import Source, Study
study = Study("{name}", profile, seed, data, as_original)
frame = pd.DataFrame({{"x": [number]}}, [act])
study.table("Table 1", frame, on=Source("printed", "a toy"), title="A number")""",
    """\
if data:
    study.read(bc.read_panel, columns, default=None, label="")
if act == "raise {name}":
    raise RuntimeError("it broke")
if act == "our bug":
    import numpy as np
    np.ones(2) + np.ones(3)
if act == "bad argument":
    bc.Panel.from_arrays([1], [0], {{}}, brands=["a", "b"]).to_frame("tall")
if act == "no such keyword":
    raise bc.DataError("Lower purchases=, or use build_panel.")
if act == "magic":
    %no_such_magic
if act == "exit":
    sys.exit(0)
if act == "die":
    os._exit(1)
if act == "sleep":
    open("kernel.pid", "w").write(str(os.getpid()))
    time.sleep(120)""",
    'study.claim("number", number)',
    "study.finish()",
]


def write_workbook(root):
    for folder in ("replication", "data/published", "data/baseline"):
        (root / folder).mkdir(parents=True)
    for name in ("one", "two"):
        (root / f"data/published/{name}.toml").write_text(PUBLISHED.format(name=name), "utf-8")
        cells = [nbformat.v4.new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]})]
        cells += [nbformat.v4.new_code_cell(cell.format(name=name)) for cell in CELLS]
        cells[3].metadata["tags"] = ["paper-only"]
        kernel = {"name": "python3", "language": "python", "display_name": "Python 3"}
        notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
        nbformat.write(notebook, root / f"replication/{name}.ipynb")
