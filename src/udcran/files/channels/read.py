"""`read_channels`: the steps from a container to gains, and the notes on each."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from udcran import units
from udcran.errors import InputError, InputWarning
from udcran.files.channels import extras
from udcran.files.channels.axes import DEEPMIMO, SIONNA_PARTS, parse_axes
from udcran.files.channels.channels import Channels, Fading
from udcran.files.channels.containers import open_arrays
from udcran.files.channels.part import Part, find_part
from udcran.files.channels.selection import Selection
from udcran.files.channels.table_arrays import table_arrays
from udcran.files.channels.values import MEANINGS, find_meaning, parse_values, to_gains
from udcran.files.scenario import Scenario
from udcran.limits import check_count, check_size
from udcran.radio.antennas import COMBINER_NOTE

_DECIMAL_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}
# Larger offsets undo no normalisation, and could overflow.
_MOST_OFFSET_DB = 400
_SELECTION = "the array, as far as --users, --rrhs and --draw select it,"


def read_channels(
    source: Any,
    *,
    var: str | None = None,
    axes: str | Sequence[str] | None = None,
    values: str | None = None,
    gain_offset: str | None = None,
    missing_as_dead: bool = False,
    users: Selection | None = None,
    rrhs: Selection | None = None,
    draw: int | None = None,
    subchannels: int | None = None,
    group: int | None = None,
    fading: bool = False,
    seed: int = 0,
    power_var: str | None = None,
    fronthaul_var: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Channels:
    """Read channels from a file or an array, as linear power gains.

    Each argument is the command line's flag of the same name. Where the source could be read
    in two ways, the error names the one that settles it.

    Args:
        source: The path of an .npy, .npz, MATLAB, Octave, HDF5, CSV, xlsx or Parquet file; an
            array, a dict of arrays or a DataFrame; or a list of arrays, one for each base
            station, as DeepMIMO gives.
        var: The array, column or sheet to read. Dots lead into structs, cells and groups, and
            `*` puts all that match along a new first axis.
        axes: The axes in the order of the tool that saved them, such as "rrh,user,subchannel",
            from user, rrh, subchannel, user-antenna, rrh-antenna, time, draw and real-imag. By
            default (user, rrh), (user, rrh, subchannel), or those of Sionna or DeepMIMO.
        values: What real numbers are: "amplitude", "power", "db" or "loss-db".
        gain_offset: Added to every gain to undo a normalisation, such as "27.1dB".
        missing_as_dead: Take NaN, blank cells and absent rows as dead links.
        users: The users to load: a range or slice (also as text, "0:100"), a list of positions
            from 0 or of names, or one number, the size of a random sample.
        rrhs: Likewise for the radio heads.
        draw: Load only this draw, counted from 0.
        subchannels: How many to spread gains with no frequency axis over; 128 by default.
        group: Average the power of this many adjacent sub-carriers into each sub-channel.
        fading: Lay Rayleigh fading over gains with no frequency axis, anew for each draw.
        seed: Of the samples and the fading.
        power_var: The array or column of each head's power. Its name ends in its unit, as
            `power_w` does, or the unit follows, as in "p:dBm".
        fronthaul_var: Likewise for each head's fronthaul rate.
        encoding: A text file's code page, where it is not Unicode or Windows-1252.
        decimal: "point" or "comma", for a table whose numbers do not show which it uses.

    Raises:
        InputError: If the source is damaged, ambiguous or past the size limit.
    """
    given_axes = None if axes is None else parse_axes(axes)
    values = None if values is None else parse_values(values)
    offset_db = _offset_db(gain_offset)
    subchannels, group = _whole(subchannels, "--subchannels", 1), _whole(group, "--group", 1) or 1
    draw, seed = _whole(draw, "--draw", 0), _whole(seed, "--seed", 0) or 0
    read_table = partial(table_arrays, axes=given_axes, encoding=encoding, decimal=_mark(decimal))

    with open_arrays(source, read_table, encoding) as root:
        part = find_part(root, None if var is None else str(var), given_axes, values).select(
            users, rrhs, seed
        )
        has_draws = part.length("draw") > 1
        part = part.select_draw(draw if has_draws or not fading else None)
        n_subchannels, spread_note = _spread(part, subchannels, group, fading)
        check_size((part.length("user"), part.length("rrh"), n_subchannels), _SELECTION)
        check_count(part.shape, _SELECTION)
        numbers = part.read()
        meaning = _meaning(part, numbers, values, fading)
        gains = to_gains(
            numbers, meaning, group=group, missing_as_dead=missing_as_dead, place=part.place
        )
        power_w, power_notes = part.per_head(power_var, extras.POWER)
        fronthaul_bps, fronthaul_notes = part.per_head(fronthaul_var, extras.FRONTHAUL)

    gains *= units.from_db(offset_db)
    notes = [*part.notes, f"The values are {MEANINGS[meaning]}.", *spread_note]
    if missing_as_dead:
        notes.append(f"{np.isnan(numbers).sum():,} missing values are taken as dead links.")
    notes += [*_offset_note(part, gain_offset, offset_db), *_antenna_notes(part)]
    faded = None
    if fading:
        access = replace(Scenario().setup.access, subchannels=n_subchannels)
        draw_id = part.ids("draw") if has_draws else np.array([] if draw is None else [draw], int)
        faded = Fading(access, seed, draw_id, part.ids("user"), part.ids("rrh"))
    return Channels(
        gains,
        n_subchannels,
        faded,
        user_names=part.names("user"),
        rrh_names=part.names("rrh"),
        power_w=power_w,
        fronthaul_bps=fronthaul_bps,
        notes=(*notes, *power_notes, *fronthaul_notes),
    )


def _whole(value: object, flag: str, least: int) -> int | None:
    if value is None:
        return None
    if isinstance(value, str) and value.strip().isdecimal():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{flag} is {value!r}: give a whole number, {least} or more")
    return int(value)


def _offset_db(gain_offset: str | None) -> float:
    offset_db = (
        0.0 if gain_offset is None else units.parse(gain_offset, "decibels", "--gain-offset")
    )
    if abs(offset_db) > _MOST_OFFSET_DB:
        raise InputError(f"--gain-offset is {gain_offset!r}: give 10·log10 of the factor, in dB")
    return offset_db


def _mark(decimal: str | None) -> str | None:
    if decimal is not None and str(decimal).lower() not in _DECIMAL_MARKS:
        raise InputError(f"--decimal is {decimal!r}: choose point or comma")
    return decimal and _DECIMAL_MARKS[decimal.lower()]


def _meaning(part: Part, numbers: NDArray[Any], values: str | None, fading: bool) -> str:
    # Coefficients have all phases, so their parts have both signs.
    if (
        part.axes.origin == SIONNA_PARTS
        and numbers.any()
        and not ((numbers < 0).any() and (numbers > 0).any())
    ):
        raise InputError(
            "the first axis could be Sionna RT's real and imaginary parts, or two draws; name the "
            "axes with --axes (axes= in Python), beginning with real-imag or with draw"
        )
    said = None if np.iscomplexobj(numbers) else part.array.values
    if values and said and values != said:
        _warn(f"the header says {MEANINGS[said]}, but --values {values} overrides it")
    meaning = find_meaning(numbers, values or said)
    if fading and meaning == "complex":
        raise InputError("complex coefficients are faded already; leave out --fading")
    return meaning


def _spread(part: Part, subchannels: int | None, group: int, fading: bool) -> tuple[int, list[str]]:
    """How many sub-channels the gains will have, and how they come by them."""
    n_carriers = part.length("subchannel")
    if group > n_carriers:
        raise InputError(f"--group is {group}, but the frequency axis has {n_carriers}")
    if "subchannel" not in part.axes.names or (n_carriers == 1 and (subchannels or fading)):
        count = subchannels or Scenario().setup.access.subchannels
        how = "with the paper's Rayleigh fading" if fading else "flat"
        return count, [
            f"With no frequency axis, the gains are spread over {count} sub-channels, {how}."
        ]
    if fading:
        raise InputError("it has a frequency axis, and so its own fading; leave out --fading")
    count, left_over = divmod(n_carriers, group)
    if subchannels not in (None, count):
        raise InputError(
            f"--subchannels is {subchannels}, but the channels have {count}; leave it out, or "
            "merge adjacent sub-carriers with --group (group= in Python)"
        )
    if left_over:
        _warn(
            f"the last {left_over} of {n_carriers} sub-carriers fill no group of {group} and are "
            f"left out; --bandwidth should be the width of the other {count * group}"
        )
    return count, [f"Each sub-channel is the mean power of {group} sub-carriers."] * (group > 1)


def _offset_note(part: Part, gain_offset: str | None, offset_db: float) -> list[str]:
    if gain_offset is None and part.axes.origin == DEEPMIMO:
        _warn(
            "DeepMIMO divides its gains by the total number of sub-carriers; undo that with "
            "--gain-offset (gain_offset= in Python): 27.09dB for its default of 512, or 0dB if done"
        )
    return [f"{offset_db:+g} dB is added to every gain."] if offset_db else []


def _antenna_notes(part: Part) -> list[str]:
    notes = []
    if (count := part.length("rrh-antenna")) > 1:
        notes.append(f"Each head beamforms with {count} antennas under its one power budget.")
    if (count := part.length("user-antenna")) > 1:
        notes.append(f"With {count} antennas, {COMBINER_NOTE}.")
    return notes


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)
