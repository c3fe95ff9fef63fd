"""Train a small scikit-learn allocator on udcran's labels, and score it on unseen layouts.

Needs scikit-learn. It writes its data set to out/learning.
"""

import numpy as np
from sklearn.linear_model import LogisticRegression

import udcran


def features(gain: np.ndarray) -> np.ndarray:
    """A row for each link (sample, user, head, sub-channel): its dB under some of its rivals."""
    db = 10 * np.log10(gain)
    best_head = db.max(axis=2, keepdims=True)
    best_user = db.max(axis=1, keepdims=True)
    best_link = db.max(axis=(1, 2), keepdims=True)
    columns = np.broadcast_arrays(db - best_head, db - best_user, best_head - best_link)
    return np.stack(columns, axis=-1).reshape(-1, len(columns))


def links_used(user: np.ndarray, power_w: np.ndarray, n_users: int) -> np.ndarray:
    """Whether each link carries power, as (sample, user, head, sub-channel)."""
    served = user[:, None, :] == np.arange(n_users)[:, None]
    return served[:, :, None, :] & (power_w[:, None] > 0)


scenario = udcran.Scenario().with_settings({"access.subchannels": 32})
data = udcran.dataset(scenario, count=300, out="out/learning")
train, test = data.read("train"), data.read("test")

used = links_used(train["user"], train["power_w"], n_users=train["gain"].shape[1])
model = LogisticRegression().fit(features(train["gain"]), used.ravel())

# Each sub-channel goes to the user of its likeliest link, from that head and any nearly as likely.
chance = model.predict_proba(features(test["gain"]))[:, 1].reshape(test["gain"].shape)
user = chance.max(axis=2).argmax(axis=1)
chance = np.take_along_axis(chance, user[:, None, None, :], axis=1)[:, 0]
members = chance >= 0.5 * chance.max(axis=1, keepdims=True)
# Each head spreads its power evenly, which takes no care of the fronthaul.
shares = members / np.maximum(members.sum(axis=2, keepdims=True), 1)
power_w = shares * test["max_power_w"][:, :, None]

score = udcran.score(data, (user, power_w), repair=True)
for name, found in (("As predicted", score.predicted), ("Repaired", score.repaired)):
    print(f"{name}: {found.feasible_share:.0%} feasible, median gap {found.median_gap:.1%}")
