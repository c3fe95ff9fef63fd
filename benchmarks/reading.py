"""Time and memory of reading channels, at a million values against 100,000.

    python benchmarks/reading.py [--xlsx]

Exits 1 if ten times the values take more than 15 times the time or the memory. Each file is read in
a fresh process, after a tiny one of its kind has loaded the libraries. Linux only, for its /proc.
"""

import argparse
import multiprocessing
import re
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import udcran

N_RRH, N_SUBCHANNELS = 10, 100
SMALL, LARGE = 100_000, 1_000_000
MOST_RATIO = 15
REPEATS = 3

SAVERS: dict[str, Callable[[pd.DataFrame, Path], None]] = {
    "long.csv": lambda table, path: table.to_csv(path, index=False),
    "decimal-commas.csv": lambda table, path: table.to_csv(path, index=False, sep=";", decimal=","),
    "long.parquet": lambda table, path: table.to_parquet(path),
    "array.npy": lambda table, path: np.save(
        path, table["gain_db"].to_numpy().reshape(-1, N_RRH, N_SUBCHANNELS)
    ),
    "long.xlsx": lambda table, path: table.to_excel(path, index=False),
}


def long_table(n_rows: int) -> pd.DataFrame:
    user, rrh, subchannel = np.indices((n_rows // (N_RRH * N_SUBCHANNELS), N_RRH, N_SUBCHANNELS))
    return pd.DataFrame(
        {
            "user": np.char.add("ue", user.ravel().astype(str)),
            "rrh": rrh.ravel(),
            "subchannel": subchannel.ravel(),
            "gain_db": np.random.default_rng(0).uniform(-130, -60, n_rows),
        }
    )


def resident_mb(field: str) -> float:
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def read_once(tiny: Path, path: Path) -> tuple[float, float]:
    """Seconds of CPU, and the growth of peak memory in MB."""
    udcran.read_channels(tiny, values="db")
    Path("/proc/self/clear_refs").write_text("5")  # resets this process's peak
    before_mb, start = resident_mb("VmRSS"), time.process_time()
    udcran.read_channels(path, values="db")
    return time.process_time() - start, resident_mb("VmHWM") - before_mb


def measure(name: str, n_rows: int, folder: Path) -> np.ndarray:
    tiny, path = folder / f"tiny-{name}", folder / name
    SAVERS[name](long_table(N_RRH * N_SUBCHANNELS), tiny)
    SAVERS[name](long_table(n_rows), path)
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        return np.min([pool.submit(read_once, tiny, path).result() for _ in range(REPEATS)], axis=0)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--xlsx", action="store_true", help="also a workbook; takes minutes")
    names = [name for name in SAVERS if parser.parse_args().xlsx or not name.endswith(".xlsx")]
    print("| File | 100,000 values | 1,000,000 values | Time | Memory |\n|---|---|---|---|---|")
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            small, large = (measure(name, n_rows, Path(folder)) for n_rows in (SMALL, LARGE))
            cells = [f"{seconds:.2g} s, {mb:.0f} MB" for seconds, mb in (small, large)]
            ratios = [f"{ratio:.1f}×" for ratio in large / small]
            print("|", " | ".join([name, *cells, *ratios]), "|", flush=True)
            worst = max(worst, *(large / small))
    return int(worst > MOST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
