"""The papers' tests of whether one method beats another."""

from itertools import combinations
from typing import Any

import numpy as np


def significance(deviations: dict[str, list[float]]) -> list[dict[str, Any]]:
    """Wilcoxon's signed-rank test for each pair of methods; for three or more, Friedman's and the sign test too.

    The lists are paired by position, and lower is better. Where nothing differs, the p-value is 1.
    """
    from scipy import stats

    samples = {method: np.round(values, 9) for method, values in deviations.items()}
    rows: list[dict[str, Any]] = []
    if len(samples) >= 3:
        differ = np.ptp(list(samples.values()), axis=0).any()
        p_value = float(stats.friedmanchisquare(*samples.values()).pvalue) if differ else 1.0
        rows.append({"test": "friedman", "methods": ", ".join(samples), "p_value": p_value})
    for first, second in combinations(samples, 2):
        difference = samples[first] - samples[second]
        wins, losses = int((difference < 0).sum()), int((difference > 0).sum())
        tally = {"wins": wins, "ties": len(difference) - wins - losses, "losses": losses}
        p_values = {"wilcoxon": stats.wilcoxon(difference[difference != 0]).pvalue if wins + losses else 1.0}
        if len(samples) >= 3:
            p_values["sign"] = stats.binomtest(wins, wins + losses).pvalue if wins + losses else 1.0
        for test, p_value in p_values.items():
            rows.append({"test": test, "methods": f"{first} vs {second}", "p_value": float(p_value)} | tally)
    return rows
