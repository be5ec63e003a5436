"""Tables of fits, in which a user's text stays text."""

import csv
import io
import shutil
import subprocess
from dataclasses import replace

import pytest

import brandchoice as bc
from brandchoice.plots.style import render
from logit_cases import random_panel

NAMES = ("base", "<b>&co", "$5_off^ 100% {#}\\", "[=1+1]")


@pytest.fixture(scope="module")
def fits():
    panel = replace(random_panel(households=90), brands=NAMES)
    kept, held = panel.assign(**{"=cmd()": panel["deal"]}).split(0.3)
    small, large = (bc.Logit(kept, v).fit() for v in (["price"], ["price", "=cmd()", bc.Loyalty()]))
    return {"@plain": small, "λ-loyal": large}, held


def test_side_by_side_with_held_out_likelihood(fits):
    fits, held = fits
    cells = bc.compare(fits, holdout=held).cells
    large = fits["λ-loyal"]
    assert cells.loc["loyalty"].tolist() == ["", f"{large.params['loyalty']:.3f}"]
    assert cells.iloc[1, 1] == f"({large.bse['price']:.3f})"
    direct = bc.Logit(held, large.model.variables).loglike(large.params)
    assert cells.loc["Held-out log likelihood", "λ-loyal"] == f"{direct:.2f}"


def test_html_and_csv_keep_text_as_text(fits):
    table = bc.compare(fits[0])
    assert "const.&lt;b&gt;&amp;co" in table.to_html() and "<b>" not in table.to_html()
    rows = list(csv.reader(io.StringIO(table.to_csv())))
    assert rows[0] == ["", "'@plain", "λ-loyal"]
    assert "'=cmd()" in [row[0] for row in rows]
    assert float(rows[1][1]) < 0  # a negative number stays a number


def test_latex_keeps_text_as_text(fits, tmp_path):
    latex = bc.compare(fits[0]).to_latex()
    assert r"const.\$5\_off\textasciicircum{} 100\% \{\#\}\textbackslash{} &" in latex
    if shutil.which("pdflatex"):
        document = (
            r"\documentclass{article}\usepackage{booktabs}\begin{document}"
            + latex
            + r"\end{document}"
        )
        (tmp_path / "t.tex").write_text(document, encoding="utf-8")
        command = ["pdflatex", "-halt-on-error", "t.tex"]
        assert subprocess.run(command, cwd=tmp_path, capture_output=True, input=b"").returncode == 0


def test_plot_labels_start_no_mathematics():
    panel = replace(random_panel(), brands=("$a_$", r"$\frac{$", "_hidden", "d"))
    fit = bc.Logit(panel, ["price"]).fit()
    histories = bc.plots.histories(panel)
    assert len(histories.axes[0].get_legend().get_texts()) == 4
    for fig in (histories, bc.plots.coefficients(fit), bc.plots.profile(fit, r"const.$\frac{$")):
        assert render(fig, "png").startswith(b"\x89PNG")
