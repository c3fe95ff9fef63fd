"""The README.md that describes a data set to someone who does not have udcran."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import udcran
from udcran.problem import Problem
from udcran.studies.dataset_fields import FIELDS, Field, shape_of
from udcran.studies.dataset_files import FORMAT_VERSION
from udcran.studies.dataset_result import Dataset, SplitSummary

_OBJECTIVES = {
    "sum-rate": "the sum of weights × user_rate_bps",
    "proportional-fair": "the weighted geometric mean of user_rate_bps",
    "max-min": "the least user_rate_bps / weights",
}
_CARD = """\
# Labelled allocations for a cloud radio network

Problems with {users} users, {heads} radio heads and {subchannels} sub-channels, each with an
allocation, its prices and a proved bound. Made by udcran {version}; format version {format}.

| Split | Samples | Layouts | Mean objective (Mbit/s) | Mean gap | Worst gap | Unmet | Failed |
|---|---|---|---|---|---|---|---|
{splits}

No layout is in both splits. A label is within its `gap` of the optimum, and other allocations may
be as good: judge a model by its objective, not by how often it matches the label.
{notes}
## The problem

Each sub-channel n goes to one user k, and the heads with non-zero power on it send together:

    snr  = (sum over m of sqrt(gain[k, m, n] * power_w[m, n]))^2 / noise_w
    rate = bandwidth_hz / N * min(log2(1 + snr / 10^(snr_gap_db / 10)), max_bits_per_hz)

A head's powers sum to at most its `max_power_w`. Its `fronthaul_time` is the total rate of its
sub-channels over its `fronthaul_bps`, and the times in one pool sum to at most 1. The objective is
{objective}: {objective_meaning}.

## Files

`train/` and `test/` hold HDF5 files, each named for the first and last of its S samples. In
order of name they make the split. Indices count from 0. Each file's attributes, and `study.json`,
hold the seed and every setting.

| Field | Shape | Type | Meaning |
|---|---|---|---|
{fields}

## Reading

```python
from glob import glob
import h5py, numpy as np

gain = np.concatenate([h5py.File(name)["gain"][:] for name in sorted(glob("{split}/*.h5"))])
```

MATLAB and Octave reverse the axes, so the sample comes last:

```matlab
files = dir('{split}/*.h5');
name = fullfile('{split}', files(1).name);
gain = permute(h5read(name, '/gain'), [4 3 2 1]);  % in Octave: load(name).gain
user = h5read(name, '/user')' + 1;                 % from 1, and 0 for idle
```

## Scoring a model

Save its `user` (S, N) and `power_w` (S, M, N) for the test split, and run
`udcran score THIS_FOLDER predictions.npz --repair`.

## Settings

{settings}
"""


def card(result: Dataset, first: Problem) -> str:
    names = {"Users": first.user_names, "Heads": first.rrh_names}
    named = [(f"{what}, in order", ", ".join(each)) for what, each in names.items() if each]
    return _CARD.format(
        users=first.n_users,
        heads=first.n_rrh,
        subchannels=first.n_subchannels,
        version=udcran.__version__,
        format=FORMAT_VERSION,
        splits="\n".join(map(_split_row, result.summary)),
        notes="".join(f"\n{note}\n" for note in result.notes),
        objective=first.objective,
        objective_meaning=_OBJECTIVES[first.objective],
        fields="\n".join(_field_rows(FIELDS, first)),
        split=result.summary[0].split,
        settings="\n".join(_verbatim(f"{what}: {text}") for what, text in result.assumed() + named),
    )


def _split_row(split: SplitSummary) -> str:
    return (
        f"| {split.split} | {split.samples:,} | {split.layouts:,} "
        f"| {split.mean_objective_bps / 1e6:.4g} | {split.mean_gap:.1e} | {split.worst_gap:.1e} "
        f"| {split.unmet:,} | {split.failed:,} |"
    )


def _field_rows(fields: Mapping[str, Field], problem: Problem) -> Iterable[str]:
    for key, field in fields.items():
        sizes = zip(field.axes, shape_of(field, problem.gain.shape), strict=True)
        shape = ", ".join(["S", *(f"{axis}={size}" for axis, size in sizes)])
        yield f"| `{key}` | ({shape}) | {field.dtype.__name__} | {field.meaning} |"


def _verbatim(line: str) -> str:
    """A line of an indented code block, in which a user's text cannot act as Markdown."""
    return "    " + "".join(letter if letter.isprintable() else " " for letter in line)
