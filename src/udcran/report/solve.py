"""What there is to say about one solved problem."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from udcran.evaluate import subchannel_rate_bps
from udcran.files.problem_notes import describe_problem
from udcran.problem import Problem, labels, pool_index, reached_users
from udcran.report.bottleneck import find_bottleneck, fronthaul_is_ample
from udcran.report.content import MBPS, MILLIWATT, PERCENT, Allocation, Column, Report, Table
from udcran.solution import Solution

if TYPE_CHECKING:
    from udcran.radio.layout import Network

# A reader takes a pool that is busier than this for the bottleneck.
LOOKS_FULL = 0.95


def describe(
    solution: Solution,
    problem: Problem,
    *,
    assumed: Sequence[tuple[str, str]] | None = None,
    network: Network | None = None,
) -> Report:
    """The answer, the bottleneck, and what each user gets and each head spends."""
    answer = [solution.message, find_bottleneck(problem, solution).sentence]
    return Report(
        title=f"Allocation by {solution.method}",
        answer=[sentence for sentence in answer if sentence],
        tables=[
            *_best_first_if_long(_users(problem, solution), solution),
            _heads(problem, solution),
            _transmissions(problem, solution),
        ],
        assumed=describe_problem(problem) if assumed is None else assumed,
        notes=_notes(problem, solution),
        network=network,
        allocation=Allocation(problem, solution),
    )


def identity(
    key: str, label: str, which: Sequence[int], names: Sequence[str] | None
) -> list[Column]:
    """The columns that say who a row is: the index, which arrays use, and any name."""
    index = Column(key, label, which, csv_only=names is not None)
    return [index] if names is None else [index, Column("name", label, [names[i] for i in which])]


def _users(problem: Problem, solution: Solution) -> Table:
    users = range(problem.n_users)
    heads = [np.flatnonzero(solution.power_w[:, solution.user == k].any(axis=1)) for k in users]
    names = problem.rrh_names or [str(m) for m in range(problem.n_rrh)]
    counts = np.bincount(solution.user + 1, minlength=problem.n_users + 1)[1:]
    columns = [
        *identity("user", "User", range(problem.n_users), problem.user_names),
        Column("rate_bps", "Rate", solution.user_rate_bps, MBPS),
    ]
    if problem.min_rate_bps is not None:
        columns.append(Column("min_rate_bps", "Minimum", problem.min_rate_bps, MBPS))
    columns += [
        Column("weight", "Weight", problem.weights, csv_only=bool((problem.weights == 1).all())),
        Column("subchannels", "Sub-channels", counts),
        Column("rrhs", "From heads", [", ".join(names[m] for m in own) for own in heads]),
    ]
    return Table("users", "Users", columns)


def _best_first_if_long(users: Table, solution: Solution) -> list[Table]:
    """A reader sees the first rows of a long table, and most users in it may have nothing."""
    if users.n_rows <= (users.terminal_rows or 0):
        return [users]
    order = np.argsort(-solution.user_rate_bps, kind="stable")
    columns = [
        replace(column, values=np.array(column.values, object)[order]) for column in users.columns
    ]
    by_rate = Table(users.name, "Users, by rate", columns, csv=False)
    return [replace(users, terminal_rows=0, on_page=False), by_rate]


def _heads(problem: Problem, solution: Solution) -> Table:
    pool = pool_index(problem)
    pools = pool if problem.fronthaul_pool is None else problem.fronthaul_pool
    columns = [
        *identity("rrh", "Head", range(problem.n_rrh), problem.rrh_names),
        Column("power_w", "Power", solution.power_w.sum(axis=1), MILLIWATT),
        Column("max_power_w", "Budget", problem.max_power_w, MILLIWATT),
        Column("fronthaul_time", "Fronthaul time", solution.fronthaul_time, PERCENT),
        Column("fronthaul_bps", "Link", problem.fronthaul_bps, MBPS),
        Column("fronthaul_pool", "Pool", pools.tolist(), csv_only=not pool.any()),
        Column("power_price_bps_per_w", "", solution.power_price_bps_per_w, csv_only=True),
        Column("fronthaul_price_bps", "", solution.fronthaul_price_bps, csv_only=True),
    ]
    used = np.bincount(pool, solution.fronthaul_time)
    which = "The busiest pool" if len(used) > 1 else "The shared fronthaul"
    note = f"{which} is busy {used.max():.1%} of the time."
    if used.max() > LOOKS_FULL and fronthaul_is_ample(problem, solution):
        note += " Yet it is not scarce: time to spare goes to extra heads that add almost nothing."
    return Table("rrhs", "Radio heads", columns, note=note)


def _transmissions(problem: Problem, solution: Solution) -> Table:
    """A row for each head on each sub-channel where it sends."""
    subchannel, rrh = np.nonzero(solution.power_w.T)
    rate = subchannel_rate_bps(problem, solution.user, solution.power_w)
    columns = [
        Column("subchannel", "Sub-channel", subchannel),
        Column("user", "User", solution.user[subchannel]),
        Column("rrh", "Head", rrh),
        Column("power_w", "Power", solution.power_w[rrh, subchannel], MILLIWATT),
        Column("subchannel_rate_bps", "Rate", rate[subchannel], MBPS),
    ]
    return Table("allocation", "Allocation", columns, terminal_rows=0, on_page=False)


def _notes(problem: Problem, solution: Solution) -> list[str]:
    reached = reached_users(problem)
    notes = []
    if not reached.all():
        who = labels(problem.user_names, np.flatnonzero(~reached))
        notes.append(f"No live head reaches these users: {who}.")
    starved = np.count_nonzero(reached & (problem.weights > 0) & (solution.user_rate_bps == 0))
    if starved and problem.objective == "sum-rate" and problem.min_rate_bps is None:
        notes.append(
            f"The sum rate gives nothing to {starved} of the {reached.sum()} users in reach; "
            "see --objective proportional-fair, and --min-rate."
        )
    return notes
