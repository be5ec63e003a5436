"""Run the benchmarks, and write their table and plot into docs/performance.md.

Usage: uv run --isolated --no-dev --group peers python benchmarks/run.py [BENCHMARK...]

Benchmarks that are not named keep their last figures, from benchmarks/results.json.
"""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from brandchoice.plots.style import COLORS, figure, render

HERE = Path(__file__).parent
BENCHMARKS = ("logit", "mixed", "markov", "samplers", "shares", "size", "scaling", "workbook")
LIBRARIES = "numpy numba pandas xlogit statsmodels biogeme emcee nautilus-sampler".split()
ONE_THREAD = {
    **dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1"),
    "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1",
    "BRANDCHOICE_PROGRESS": "0",
}


def measured(name: str) -> dict[str, Any]:
    """Each benchmark has a process of its own, in which it runs ours and its peers."""
    code = f"import json, {name}; print(); print(json.dumps({name}.measure(), default=float))"
    output = subprocess.check_output(
        [sys.executable, "-c", code], cwd=HERE, env=os.environ | ONE_THREAD
    )
    versions = {"Python": platform.python_version()}
    for library in LIBRARIES:
        try:
            versions[library] = version(library)
        except PackageNotFoundError:
            continue
    return {"rows": json.loads(output.splitlines()[-1]), "versions": versions}


def table(rows: list[dict[str, Any]]) -> str:
    lines = ["| Work | Against | Ours | Theirs | Ratio | Target | Check |", "|---" * 7 + "|"]
    for row in rows:
        target = row["target"]
        verdict = (
            "" if not target else f"{target:g}, {'met' if row['ratio'] >= target else '**missed**'}"
        )
        numbers = (f"{float(f'{row[key]:.3g}'):g}" for key in ("ours", "theirs", "ratio"))
        cells = [f"{row['work']} ({row['unit']})", row["peer"], *numbers, verdict, row["agreement"]]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def plot(rows: list[dict[str, Any]]) -> bytes:
    fig, ax = figure(size=(9, 1 + 0.42 * len(rows)))
    places = range(len(rows))
    ax.plot([row["ratio"] for row in rows], places, "o", label="measured")
    targets = [row["target"] or float("nan") for row in rows]
    ax.plot(targets, places, "|", ms=14, mew=2, color=COLORS[1], label="target")
    labels = [
        f"{row['work'].split(':')[0]}\nagainst {row['peer'].split(' in ')[0]}" for row in rows
    ]
    ax.set_yticks(places, labels, fontsize="small")
    ax.set(
        xscale="log",
        xlabel="theirs over ours: further right is better",
        ylim=(len(rows) - 0.5, -0.5),
    )
    ax.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    return render(fig, "png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="BENCHMARK", help=", ".join(BENCHMARKS))
    chosen = parser.parse_args().names or BENCHMARKS
    if unknown := set(chosen) - set(BENCHMARKS):
        parser.error(f"unknown benchmark: {', '.join(sorted(unknown))}")
    store, page = HERE / "results.json", HERE.parent / "docs" / "performance.md"
    for name in chosen:
        found = measured(name)
        results = (json.loads(store.read_bytes()) if store.exists() else {}) | {name: found}
        print(table(results[name]["rows"]), flush=True)
        store.write_text(json.dumps(results, indent=1) + "\n", encoding="utf-8")
    text = page.read_text(encoding="utf-8")
    for section, names in {"peers": BENCHMARKS[:5], "limits": BENCHMARKS[5:]}.items():
        rows = [row for name in names if name in results for row in results[name]["rows"]]
        body = table(rows)
        if section == "peers":
            page.with_suffix(".png").write_bytes(plot(rows))
        used = [(name, results[name]["versions"]) for name in names if name in results]
        lines = [f"`{name}`: {', '.join(map(' '.join, each.items()))}." for name, each in used]
        body += f"\n\n<details><summary>Versions</summary>\n\n{' '.join(lines)}\n\n</details>"
        start, end = f"<!-- {section} -->", f"<!-- end {section} -->"
        before, after = re.split(f"{start}.*{end}", text, flags=re.DOTALL)
        text = f"{before}{start}\n\n{body}\n\n{end}{after}"
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
