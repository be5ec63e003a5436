"""What a notebook calls to show its exhibits and have its claims judged."""

import inspect
import json
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from brandchoice.data.atomic import write_whole
from brandchoice.data.errors import (
    DataError,
    FitWarning,
    IdentificationError,
    check_count,
    check_option,
    listing,
    suggestion,
)
from brandchoice.data.files.read import FileOptions
from brandchoice.estimation.result import Result
from brandchoice.estimation.summary import compare
from brandchoice.estimation.tables import TextTable
from brandchoice.plots.style import render
from brandchoice.workbook import claims, cluster, exhibits, simulated, values
from brandchoice.workbook.exhibits import Bundle, Source
from brandchoice.workbook.folder import OUTPUT_VARIABLE, RECORD
from brandchoice.workbook.parameters import PROFILES
from brandchoice.workbook.published import paper, printed_number
from brandchoice.workbook.verdicts import VERDICTS, totals

_T = TypeVar("_T")


class Study:
    """One run of a study's notebook.

    In Jupyter it only displays. Under `brandchoice run` it also writes each exhibit's files and,
    at `finish`, the record from which the scorecard is made.

    Parameters
    ----------
    name
        The study, which names its file in data/published.
    profile, seed, data, as_original
        The notebook's parameters.
    """

    def __init__(
        self,
        name: str,
        profile: str = "paper",
        seed: int = 0,
        data: str | None = None,
        as_original: bool = False,
    ) -> None:
        check_option("profile", profile, PROFILES)
        if as_original and data is None:
            raise ValueError("as_original needs a data file.")
        self._paper, self._seed = paper(name), check_count("seed", seed, least=0)
        self._quick, self._data, self._as_original = profile == "quick", data, as_original
        folder = os.environ.get(OUTPUT_VARIABLE)
        self._folder = Path(folder, name) if folder else None
        self._exhibits: dict[str, dict[str, Any]] = {}
        self._claims: dict[str, list[dict[str, Any]]] = {}
        self._values: dict[str, dict[str, Any]] = {}
        self._remarks: dict[str, list[str]] = {"reading": [], "skipped": [], "warnings": []}
        if self._folder is not None:
            self._folder.mkdir(parents=True, exist_ok=True)
        if "ipykernel" in sys.modules:
            warnings.showwarning = self._show_warning
        cluster.join_if_asked()

    @property
    def inputs(self) -> Mapping[str, Any]:
        """The sizes and settings that the paper states."""
        return self._paper.inputs

    def size(self, paper: _T, quick: _T) -> _T:
        """One size for the paper profile, and another for the quick one."""
        return quick if self._quick else paper

    def seed(self, purpose: str) -> int:
        """A seed for one part of the study, so that a change to one part moves no other."""
        return self._seed << 128 | int.from_bytes(purpose.encode()) % (2**127 - 1)

    def read(
        self,
        reader: Callable[..., _T],
        columns: Mapping[str, Any] | None,
        *,
        default: Callable[[], _T],
        label: str,
    ) -> tuple[_T, Source]:
        """The user's file, read with the keywords in `columns`; or else the bundled substitute."""
        if self._data is None:
            return default(), Source("substitute", label)
        known = [*list(inspect.signature(reader).parameters)[1:], *FileOptions.__annotations__]
        known = [keyword for keyword in known if keyword != "options"]
        for keyword in columns or {}:
            if keyword not in known:
                raise DataError(f"columns cannot hold {keyword!r}. {suggestion(keyword, known)}")
        container = reader(self._data, **(columns or {}))
        self._remarks["reading"] = list(getattr(container, "notes", ()))
        self._show(exhibits.text_bundle("How the file was read.", *self._remarks["reading"]))
        return container, Source("original" if self._as_original else "user", Path(self._data).name)

    def printed(self, table: str) -> pd.DataFrame:
        """A printed table as numbers, NaN where a cell holds none."""
        return self._printed(table).map(lambda cell: (printed_number(cell) or (float("nan"),))[0])

    def rounding(self, table: str) -> pd.DataFrame:
        """Half a unit of each printed cell's last digit, from which to derive margins."""
        return self._printed(table).map(lambda cell: (printed_number(cell) or (float("nan"),))[-1])

    def show_printed(self, name: str, table: str) -> None:
        """Show a table as the paper prints it, as part of the exhibit `name`."""
        printed, part = (
            self._paper.tables[table],
            f"printed {table.removeprefix(values.slug(name))}",
        )
        notes = [printed.note] if printed.note else []
        source = Source("printed", "the paper's table, in a model-labelled transcription")
        self.table(
            name, self._printed(table), on=source, title=printed.title, part=part, notes=notes
        )

    def table(
        self,
        name: str,
        frame: pd.DataFrame | pd.Series,
        *,
        on: Source,
        title: str,
        part: str = "",
        digits: Any = 3,
        notes: Sequence[str] = (),
        mc_error: Any = None,
        volatile: Any = False,
        exact: Any = values.EXACT,
    ) -> None:
        """Show a table, save it, and record each of its numbers for the baseline.

        Parameters
        ----------
        name, part
            The exhibit ("Table 1", or a name of ours) and which of its tables this is.
        digits, mc_error, volatile, exact
            Each is one setting for all cells, a dict by row or column label, or a frame. They give
            the decimals; the Monte Carlo error of a stochastic value; whether a value is a timing
            (a list of labels will do); and how far an exact value may move.
        """
        frame = frame.to_frame() if isinstance(frame, pd.Series) else frame
        stamp = self._stamp(on)
        table = TextTable(
            exhibits.formatted(frame, digits), f"{name}. {title}", (*notes, " ".join(stamp))
        )
        self._record_table(name, part, title, on, table, frame, mc_error, volatile, exact)

    def compare(
        self,
        name: str,
        fits: Mapping[str, Result[Any]],
        *,
        on: Source,
        title: str,
        part: str = "",
        holdout: Any = None,
        exact: float = values.EXACT,
    ) -> None:
        """Show fits side by side as `brandchoice.compare` does, and record their numbers."""
        stamp, table = self._stamp(on), compare(fits, holdout=holdout)
        table = TextTable(table.cells, f"{name}. {title}", (*table.notes, " ".join(stamp)))
        frame = exhibits.fit_numbers(fits, holdout)
        self._record_table(name, part, title, on, table, frame, None, False, exact)

    def figure(self, name: str, fig: Figure, *, on: Source, title: str, part: str = "") -> None:
        """Show a figure and save it, with its caption and its data written on it."""
        heading = f"{name}. {title}"
        files = exhibits.figure_files(fig, heading, self._stamp(on), pdf=self._folder is not None)
        self._keep(name, part, title, on, files)
        self._show(exhibits.figure_bundle(files["png"], heading))

    def claim(
        self,
        identifier: str,
        computed: Any,
        *,
        margin: Any = 0.0,
        interval: tuple[Any, Any] | None = None,
        behind: Mapping[str, float] | None = None,
        mc_error: Any = None,
        volatile: bool = False,
        evidence: bool | None = None,
    ) -> None:
        """Judge a claim of data/published, and show the verdict.

        Parameters
        ----------
        computed
            A number; True or False for a statement; or, for cells of a printed table, a frame with
            that table's labels. `margin`, `interval` and `mc_error` may then be frames too.
        margin
            What the tolerance adds to the printed rounding: Monte Carlo error, rounded inputs.
        interval
            In place of a margin, the range in which the published number should lie.
        behind
            The numbers that decide a statement, by name. The baseline watches them.
        mc_error, volatile
            As in `table`. For the numbers `behind`, `mc_error` may be a dict by name.
        evidence
            For a declared erratum, whether its independent check passes.
        """
        if identifier not in self._paper.claims:
            raise ValueError(
                f"No claim {identifier!r}. {suggestion(identifier, self._paper.claims)}"
            )
        if computed is None or (self._folder is not None and identifier in self._claims):
            raise ValueError(f"{identifier!r} must be given a computed value, once.")
        given = claims.Evidence(computed, margin, interval, behind, mc_error, volatile, evidence)
        self._judge(identifier, given)

    def claim_repeats(self, cells: str, whole: str, repeats: Sequence[pd.DataFrame]) -> None:
        """Judge a simulated table as a whole, against our own repeats of it.

        The claim `cells` sets each printed cell beside the median and the central 95% range of the
        repeats. The statement `whole` holds unless the number of printed cells outside their
        ranges is unusual, at 5%, among the repeats themselves.
        """
        if len(repeats) < simulated.LEAST_REPEATS and not self._quick:
            raise ValueError(
                f"{whole!r} could hardly fail with under {simulated.LEAST_REPEATS} repeats."
            )
        printed = self._paper.cells(self._paper.claims[cells])
        (low, median, high), behind = simulated.against_repeats(printed, repeats)
        self.claim(cells, median, interval=(low, high))
        self.claim(whole, behind["share of repeats with as many outside"] > 0.05, behind=behind)

    def skip(self, name: str, reason: str) -> None:
        """Say that the data cannot support a part of the study."""
        self._remarks["skipped"].append(f"{name}: {reason}")
        self._show(exhibits.text_bundle(f"Skipped: {name}.", reason))

    @contextmanager
    def optional(self, name: str) -> Iterator[None]:
        """On a user's data, skip this part with the reason if the data cannot support it."""
        try:
            yield
        except (DataError, IdentificationError) as error:
            if self._data is None:
                raise
            self.skip(name, str(error))

    @contextmanager
    def quietly(self) -> Iterator[None]:
        """Silence `FitWarning`, for fits whose failures the notebook counts and reports itself."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)
            yield

    def slider(self, draw: Callable[..., Figure], **ranges: tuple[float, float, float]) -> None:
        """Redraw a figure as a slider moves. Each range is (least, most, step).

        The sliders start at the defaults of `draw`. A recorded run has nobody to move them, so it
        draws both ends instead, which fails the run if `draw` is broken.
        """
        if self._folder is not None:
            for end in (0, 1):
                render(draw(**{name: limits[end] for name, limits in ranges.items()}), "png")
            hint = f"Run this cell in JupyterLab (brandchoice lab) to move {listing(ranges)}."
            self._show(exhibits.text_bundle("Slider.", hint))
            return
        from brandchoice.workbook.slider import slider

        display(slider(draw, ranges))

    def finish(self) -> None:
        """Check that nothing was left out, show the totals, and write the record."""
        if self._data is None or self._as_original:
            for identifier, claim in self._paper.claims.items():
                if claim.declared == "untestable" and identifier not in self._claims:
                    self._judge(identifier, claims.Evidence())
        if self._data is None:
            shown = {each["name"] for each in self._exhibits.values()}
            missing = [each for each in self._paper.claims if each not in self._claims]
            if missing := missing + [each for each in self._paper.exhibits if each not in shown]:
                raise RuntimeError(f"The notebook leaves out {listing(missing)}.")
        judged = [record for records in self._claims.values() for record in records]
        record = {
            "exhibits": list(self._exhibits.values()),
            "values": self._values,
            "claims": judged,
        }
        if counts := totals([record]):
            frame = pd.DataFrame(
                {v: {b: count[v] for b, count in counts.items()} for v in VERDICTS}
            )
            note = "The cells of one printed table count once, with the worst of their verdicts."
            table = TextTable(frame.rename_axis("basis"), "Verdicts", (note,))
            self._show(exhibits.table_bundle(table), self._values if self._unsteady() else {})
        if self._folder is not None:
            write_whole(self._folder / RECORD, json.dumps(record | self._remarks, allow_nan=False))

    def _record_table(
        self,
        name: str,
        part: str,
        title: str,
        on: Source,
        table: TextTable,
        frame: pd.DataFrame,
        *stability: Any,
    ) -> None:
        prefix = ".".join(filter(None, [values.slug(name), values.slug(part)]))
        recorded = dict(values.table_values(prefix, frame, *stability))
        self._keep(name, part, title, on, exhibits.table_files(table, frame, self._stamp(on)))
        self._values |= recorded
        self._show(exhibits.table_bundle(table), recorded)

    def _unsteady(self) -> bool:
        keys = (key for records in self._claims.values() for r in records for key in r["rests_on"])
        return any(self._values[key]["stability"] != "exact" for key in keys)

    def _printed(self, table: str) -> pd.DataFrame:
        printed = self._paper.tables[table]
        return pd.DataFrame(list(printed.rows.values()), list(printed.rows), list(printed.columns))

    def _judge(self, identifier: str, given: claims.Evidence) -> None:
        claim = self._paper.claims[identifier]
        basis = claim.basis
        if claim.follows_data and self._data is not None:
            if not self._as_original:
                return
            basis = "original"
        if self._as_original and basis == "original" and given.computed is not None:
            claim = replace(claim, declared=None, note="")  # its note is about lacking these data
        records, watched = claims.judge(self._paper, claim, basis, given, self._quick)
        self._claims[identifier] = records
        self._values |= watched
        self._show(claims.claim_bundle(records), watched)

    def _stamp(self, source: Source) -> list[str]:
        return [str(source), exhibits.QUICK] if self._quick else [str(source)]

    def _keep(self, name: str, part: str, title: str, on: Source, files: dict[str, bytes]) -> None:
        stem = values.slug(f"{name} {part}")
        slot = f"{stem}.{next(iter(files))}"
        if self._folder is not None:
            if slot in self._exhibits:
                raise ValueError(f"{name!r} is shown twice: tell its parts apart with part=.")
            for suffix, content in files.items():
                (self._folder / f"{stem}.{suffix}").write_bytes(content)
        paths = [f"{self._paper.name}/{stem}.{suffix}" for suffix in files]
        entry = {"name": name, "title": title, "basis": on.basis, "data": on.label, "files": paths}
        self._exhibits[slot] = entry

    def _show(self, bundle: Bundle, watched: Mapping[str, Mapping[str, Any]] | None = None) -> None:
        """An output names its values that are not exact: nbval may ignore only such outputs."""
        loose = [key for key, value in (watched or {}).items() if value["stability"] != "exact"]
        display(
            bundle, raw=True, metadata={"brandchoice": {"unsteady": loose[:20]}} if loose else {}
        )

    def _show_warning(
        self, message: Warning | str, category: type[Warning], *_: Any, **__: Any
    ) -> None:
        """Without the file's path, which differs by machine; and on record for the report."""
        if str(message) not in self._remarks["warnings"]:
            self._remarks["warnings"].append(str(message))
        self._show(exhibits.text_bundle(f"{category.__name__}:", str(message)))
