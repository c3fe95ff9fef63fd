"""Draw what each objective and limit does to the users' rates on the Munich channels.

Run `python examples/objectives.py PICTURE.png`.
"""

import sys
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt

import udcran

# The command line's defaults; its fronthaul rate is that of 50 MHz over 2 km.
MUNICH = udcran.Problem(
    udcran.read_channels(Path(__file__).parent / "munich" / "munich_cfr.npy").gain,
    noise_w=10 ** ((-174 + 7 - 30) / 10) * 20e6 / 128,
    bandwidth_hz=20e6,
    max_power_w=10 ** ((24 - 30) / 10),
    fronthaul_bps=682.4e6,
)
FAIR = replace(MUNICH, objective="proportional-fair")
SCARCE = replace(FAIR, fronthaul_bps=150e6)
VARIANTS = {
    "a. Sum rate": MUNICH,
    "b. Proportional-fair": FAIR,
    "c. Max-min": replace(MUNICH, objective="max-min"),
    "d. Sum rate, at least 10 Mbit/s each": replace(MUNICH, min_rate_bps=10e6),
    "e. As b, with weight 3 for user 0": replace(FAIR, weights=[3] + [1] * 11),
    "f. As b, capped at 256QAM": replace(FAIR, max_bits_per_hz="256qam"),
    "g. As b, on one hub of 150 Mbit/s": SCARCE,
    "h. As g, on two hubs": replace(SCARCE, fronthaul_pool=list("EWWWEEWE")),
    "i. As g, with head 3 on fibre": replace(
        SCARCE,
        fronthaul_pool=[0, 0, 0, 1, 0, 0, 0, 0],
        fronthaul_bps=[10e9 if head == 3 else 150e6 for head in range(8)],
    ),
}


def draw(path: str) -> None:
    figure, panels = plt.subplots(3, 3, sharey=True, figsize=(10, 7.8), layout="constrained")
    for panel, (name, problem) in zip(panels.flat, VARIANTS.items(), strict=True):
        solution = udcran.solve(problem)
        rate = solution.user_rate_bps / 1e6
        bars = panel.bar([str(user) for user in range(len(rate))], rate, color="#0072b2")
        panel.bar_label(bars, fmt="%.0f", fontsize=8, padding=1)
        outcome = f"{rate.sum():.0f} Mbit/s in all; gap {100 * solution.gap:.2g}%"
        panel.set_title(f"{name}\n{outcome}", fontsize=10, loc="left")
        panel.margins(y=0.1)
        panel.spines[["top", "right"]].set_visible(False)
    figure.supxlabel("User", fontsize=10)
    figure.supylabel("Rate (Mbit/s)", fontsize=10)
    figure.savefig(path, dpi=130)


if __name__ == "__main__":
    draw(sys.argv[1] if len(sys.argv) > 1 else "munich-objectives.png")
