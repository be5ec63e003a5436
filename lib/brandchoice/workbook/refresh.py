"""Make a finished run the committed outputs, figures and baseline of its studies."""

import shutil
from pathlib import Path

from brandchoice.data.atomic import write_whole
from brandchoice.data.resources import resource
from brandchoice.workbook.check import baseline_path
from brandchoice.workbook.folder import new_scorecard, read_scorecard, scorecard_text
from brandchoice.workbook.published import Paper


def adopt(paper: Paper, run: Path) -> None:
    study = read_scorecard(run)["studies"][paper.name]
    write_whole(paper.path, (run / study["notebook"]).read_bytes())
    figures = resource("figures", paper.name)
    shutil.rmtree(figures, ignore_errors=True)
    figures.mkdir(parents=True)
    for png in (run / paper.name).glob("*.png"):
        shutil.copyfile(png, figures / png.name)
    write_whole(baseline_path(paper.name), scorecard_text(new_scorecard({paper.name: study})))
