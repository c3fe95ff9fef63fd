"""The pictures of growth, and of rate against time."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from benchmarks.solver.cases import PAPER, Floats
from benchmarks.solver.section import digits
from benchmarks.solver.timing import Run

Curves = dict[str, dict[int, Run]]  # By method, then by the count that grows.

GROWTH, RACE = "../images/performance.png", "../images/rate-against-time.png"
AXES = {"heads": "Radio heads, M", "users": "Users, K", "subchannels": "Sub-channels, N"}
# Okabe and Ito's colours; markers and dashes tell the curves apart in grey print too.
LOOKS = (
    {"color": "#0072b2", "marker": "o", "linestyle": "-"},
    {"color": "#56b4e9", "marker": "s", "linestyle": "-"},
    {"color": "#d55e00", "marker": "^", "linestyle": "--"},
    {"color": "#e69f00", "marker": "D", "linestyle": ":", "fillstyle": "none"},
    {"color": "#009e73", "marker": "x", "linestyle": "-."},
)
LEAST_GAP = 1e-6  # A logarithmic axis cannot show zero.


def save_growth(growth: dict[str, Curves], folder: Path) -> None:
    figure = Figure(figsize=(10, 6.2), layout="constrained")
    panels = figure.subplots(2, len(growth), sharex="col", sharey="row")
    for (time, gap), (axis, curves) in zip(panels.T, growth.items(), strict=True):
        for (name, curve), look in zip(curves.items(), LOOKS, strict=True):
            counts, runs, label = list(curve), curve.values(), name.replace("`", "")
            time.loglog(counts, [1e3 * run.mean_s for run in runs], label=label, **look)
            gap.loglog(counts, [100 * max(run.gaps.mean(), LEAST_GAP) for run in runs], **look)
        counts = sorted({count for curve in curves.values() for count in curve})
        gap.set_xticks(counts, [f"{count:,}" for count in counts])
        gap.set_xlabel(AXES[axis])
        fixed = [f"{AXES[other][-1]} = {getattr(PAPER, other)}" for other in AXES if other != axis]
        time.set_title(", ".join(fixed), fontsize=10)
    for panel in panels.flat:
        panel.minorticks_off()
        panel.grid(color="#e2e6ea")
        panel.spines[["top", "right"]].set_visible(False)
        panel.yaxis.set_major_formatter(FuncFormatter(lambda value, _: digits(value)))
    panels[0, 0].set_ylabel("Time of a solve (ms)")
    panels[1, 0].set_ylabel("Gap (%)")
    handles, labels = panels[0, 0].get_legend_handles_labels()
    labels = [f"{label} fronthaul" if "," in label else label for label in labels]
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), frameon=False)
    figure.savefig(folder / GROWTH, dpi=130)


def save_race(races: dict[str, tuple[Floats, Floats, float]], folder: Path) -> None:
    """For each panel: udcran's rows of seconds and bit/s, the script's, and the bound."""
    figure = Figure(figsize=(10, 6.2), layout="constrained")
    names = "udcran under a time limit, with its bound", "NumPy script, round by round"
    for panel, (title, race) in zip(figure.subplots(2, 3).flat, races.items(), strict=False):
        *curves, bound_bps = race
        for name, points, look in zip(names, curves, LOOKS[::2], strict=False):
            panel.semilogx(1e3 * points[:, 0], points[:, 1] / 1e6, label=name, ms=3, **look)
        panel.axhline(bound_bps / 1e6, color="#555555", linestyle=":", label="udcran's bound")
        panel.set(xlabel="Time (ms)", ylabel="Objective (Mbit/s)", ylim=(0, bound_bps / 0.95e6))
        panel.set_title(title, fontsize=10)
        panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: digits(value)))
        panel.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        panel.xaxis.set_minor_formatter(NullFormatter())
        panel.grid(color="#e2e6ea")
        panel.spines[["top", "right"]].set_visible(False)
    figure.legend(*panel.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.savefig(folder / RACE, dpi=130)
