"""A window in a notebook: choose two signals, run `tf`, and step through the runs."""

import io
import warnings
from collections.abc import Callable
from html import escape
from pathlib import Path

from ..errors import InputError, NvcWarning, SimulationError
from ..transfer.drawing import draw_tf
from ..transfer.estimation import tf
from ..transfer.results import TransferFunction
from ..transfer.storage import open_tf, save_tf
from ..transfer.summary import describe, describe_run

try:
    import ipywidgets as w
except ImportError:
    raise ImportError("the window needs ipywidgets: install the extra 'notebooks'.") from None

from .tf_form import Form, control, row


class Window(w.VBox):
    """`result` is what was last computed or opened."""

    def __init__(self, source: str, target: str) -> None:
        self.result: TransferFunction | None = None
        self._is_busy = False
        self.messages, self.summary, self.ranking = w.HTML(), w.HTML(), w.HTML()
        self.form = Form(source, target, self._guarded)
        self.picture = w.Image(format="png", layout={"max_width": "1050px"})
        self.rank = control(w.IntSlider, "Run shown", 340, min=1, max=1, continuous_update=False)
        self.raw = w.Checkbox(description="Raw signals", indent=False, layout={"width": "120px"})
        self.start = w.Checkbox(description="Start values", indent=False, layout={"width": "120px"})
        self.file = control(w.Text, "Result file", 450, placeholder=".json, .xlsx or .tsv")
        self.overwrite = w.Checkbox(description="Overwrite", indent=False)
        actions = {
            "Run": self._run,
            "Previous": lambda: self._go_to(self.rank.value - 1),
            "Next": lambda: self._go_to(self.rank.value + 1),
            "Best plausible": self._go_to_plausible,
            "Start from this run": self._start_from_run,
            "Save": self._save,
            "Open": self._open,
        }
        self.buttons = {label: w.Button(description=label) for label in actions}
        self.buttons["Run"].button_style = "primary"
        for button in self.buttons.values():
            button.on_click(lambda pressed: self._guarded(actions[pressed.description]))
        for view in (self.rank, self.raw, self.start):
            view.observe(lambda _: self._guarded(self._draw), "value")
        run, previous, following, plausible, restart, save, load = self.buttons.values()
        self._results = w.VBox(
            [
                row(previous, self.rank, following, plausible),
                row(self.raw, self.start, restart),
                self.picture,
                self.summary,
                self.ranking,
            ],
            layout={"display": "none"},
        )
        files = row(self.file, save, load, self.overwrite)
        super().__init__([self.form.widget(), run, files, self.messages, self._results])

    def _guarded(self, action: Callable[[], str | None]) -> None:
        """Show what an action has to say; Jupyter would put it in a log that nobody reads."""
        if self._is_busy:  # one control has changed another
            action()
            return
        self._is_busy, self.buttons["Run"].disabled = True, True
        self.messages.value = "Working…"
        lines = []
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", NvcWarning)
                lines.append(action())
        except (InputError, SimulationError, OSError) as error:
            lines.append(f"Error: {error}")
        except Exception as error:
            lines.append(f"Unexpected {type(error).__name__}: {error}")
            raise
        finally:
            lines += [f"Warning: {each.message}" for each in caught if each.category is NvcWarning]
            self.messages.value = "<br>".join(f"<b>{_text(line)}</b>" for line in lines if line)
            self._is_busy, self.buttons["Run"].disabled = False, False

    def _present(self) -> TransferFunction:
        if self.result is None:
            raise InputError("there is no result yet; press Run or Open.")
        return self.result

    def _run(self) -> None:
        self._show(tf(**self.form.arguments()))

    def _show(self, result: TransferFunction) -> None:
        self.result = None  # so that moving the slider draws nothing yet
        self.rank.value, self.rank.max = 1, len(result.runs)
        self.result = result
        table = result.ranking().to_html(index=False, float_format="{:.5g}".format, border=0)
        self.ranking.value = (
            "<style>.nvc-runs td, .nvc-runs th {padding: 0 8px; white-space: nowrap}</style>"
            f'<div class="nvc-runs mathjax_ignore" style="max-height: 260px; overflow: auto">'
            f"{table}</div>"
        )
        self._draw()
        self._results.layout.display = None

    def _draw(self) -> None:
        if self.result is None:
            return
        rank, picture = self.rank.value, io.BytesIO()
        figure = draw_tf(self.result, rank, raw=self.raw.value, start=self.start.value)
        figure.savefig(picture, format="png", dpi=110)
        self.picture.value = picture.getvalue()
        lines = [*describe_run(f"run {rank}", self.result.run(rank)), "", describe(self.result)]
        text = _text("\n".join(lines))
        self.summary.value = f'<pre style="line-height: 1.3">{text}</pre>'

    def _go_to(self, rank: int) -> None:
        self.rank.value = rank  # the slider keeps it within the runs

    def _go_to_plausible(self) -> None:
        result = self._present()
        self._go_to(result.runs.index(result.run("plausible")) + 1)

    def _start_from_run(self) -> None:
        self.form.start_from(self._present().run(self.rank.value).parameters)

    def _path(self) -> Path:
        if not self.file.value.strip():
            raise InputError("type the name of the result file.")
        return Path(self.file.value.strip()).expanduser()

    def _save(self) -> str:
        path = self._path()
        if path.exists() and not self.overwrite.value:
            raise InputError(f"{path} exists; choose another name or tick Overwrite.")
        save_tf(self._present(), path)
        return f"Saved {path.resolve()}"

    def _open(self) -> None:
        result = open_tf(self._path())
        self._show(result)
        self.form.restore(result)


def _text(line: str) -> str:
    """Users' text as HTML that neither the browser nor MathJax interprets."""
    return f'<span class="mathjax_ignore">{escape(line)}</span>'
