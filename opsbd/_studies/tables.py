"""The report's tables. Gaps, shares and improvements are fractions here, and percentages only on the page."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from opsbd._studies import statistics
from opsbd._studies.sample import ALL, BEST_FOUND, BOUND, OPTIMUM, Sample, parts
from opsbd._studies.statistics import Ranking

BOX = ("lower_whisker", "first_quartile", "median", "third_quartile", "upper_whisker")
METHOD = "method"

# For each subject, "method" or a setting: what is ranked, and how.
Rankings = Mapping[str, tuple[list[Any], Ranking]]


def rankings(sample: Sample) -> Rankings:
    """Methods are ranked within each configuration, by their mean deviation over its instances.

    A setting's values are ranked, largest mean improvement first, wherever the other settings are equal.
    """
    varied, blocks = sample.varied, {}
    if len(sample.methods) > 1:
        complete = sample.deviations.dropna()
        # With one configuration there would be one block, so its instances serve instead.
        configuration = [sample.instances.loc[complete.index, setting] for setting in varied]
        blocks[METHOD] = complete.groupby(configuration).mean() if varied else complete
        for setting in varied:
            others = [other for other in varied if other != setting] or ["replicate"]
            means = sample.improvements.groupby([*others, setting], dropna=False)["improvement"].mean()
            blocks[setting] = -means.unstack().dropna()
    return {
        subject: (table.columns.tolist(), statistics.rank(table.to_numpy(dtype=float)))
        for subject, table in blocks.items()
        if len(table) and table.shape[1] > 1
    }


def gaps(sample: Sample) -> pd.DataFrame:
    found = []
    for reference, size, method, _, values in _measured(sample):
        found.append(
            {
                "reference": reference,
                "size": size,
                "method": method,
                "runs": len(values),
                "mean": values.mean(),
            }
            | dict(zip(BOX, statistics.whiskers(values.to_numpy()), strict=True))
            | {
                "largest": values.max(),
                "share_reached": np.nan if reference == BOUND else (values == 0).mean(),
            }
        )
    return pd.DataFrame(found)


def run_times(sample: Sample) -> pd.DataFrame:
    """The time by which a share of all the runs had reached the reference. Missing if it never did."""
    found = []
    for reference, size, method, seconds in arrival_times(sample):
        row = {"reference": reference, "size": size, "method": method, "runs": len(seconds)}
        row["share_reached"] = np.isfinite(seconds).mean()
        for percent in (50, 90, 99):
            time = np.quantile(seconds, percent / 100, method="inverted_cdf")
            row[f"seconds_to_{percent}_percent"] = time if np.isfinite(time) else np.nan
        found.append(row)
    return pd.DataFrame(found)


def arrival_times(sample: Sample) -> Iterator[tuple[str, Any, str, Any]]:
    """When each run reached the reference, in ascending order, and infinite for those that did not."""
    for reference, size, method, runs, values in _measured(sample):
        if reference != BOUND:
            seconds = runs["seconds_to_best"][values.index].where(values == 0, np.inf)
            yield reference, size, method, np.sort(seconds.to_numpy())


def _measured(sample: Sample) -> Iterator[tuple[str, Any, str, pd.DataFrame, pd.Series]]:
    runs = sample.runs[["reference", "size", "method", "distance", "deviation", "seconds_to_best"]]
    for reference in (OPTIMUM, BOUND, BEST_FOUND):
        chosen = runs if reference == BEST_FOUND else runs[runs["reference"] == reference]
        column = "deviation" if reference == BEST_FOUND else "distance"
        for size, sized in parts(chosen.dropna(subset=column), "size"):
            for method, own in _by_method(sample, sized):
                yield reference, size, method, own, own[column]


def _by_method(sample: Sample, runs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    groups = dict(iter(runs.groupby("method")))
    return ((method, groups[method]) for method in sample.methods if method in groups)


def ranks(ranked: Rankings) -> pd.DataFrame:
    if METHOD not in ranked:
        return pd.DataFrame()
    methods, ranking = ranked[METHOD]
    table = pd.DataFrame({"method": methods, "mean_rank": ranking.mean_ranks})
    table.insert(0, "position", table["mean_rank"].rank(method="min").astype(int))
    return table.sort_values("mean_rank", kind="stable")


def friedman(ranked: Rankings) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "subject": subject,
            "groups": len(groups),
            "blocks": ranking.blocks,
            "statistic": ranking.statistic,
            "uncorrected_statistic": ranking.uncorrected,
            "p": ranking.p,
            "different": ranking.p < statistics.ALPHA,
        }
        for subject, (groups, ranking) in ranked.items()
    )


def shaffer(ranked: Rankings) -> pd.DataFrame:
    found = []
    for subject, (groups, ranking) in ranked.items():
        for pair in sorted(ranking.pairs, key=lambda pair: pair.z):
            ahead, behind = sorted(pair[:2], key=ranking.mean_ranks.__getitem__)
            found.append(
                {
                    "subject": subject,
                    "ahead": groups[ahead],
                    "behind": groups[behind],
                    "z": pair.z,
                    "p": pair.p,
                }
                | {"adjusted_p": pair.adjusted_p, "different": ranking.differ(pair)}
            )
    return pd.DataFrame(found)


def wilcoxon(sample: Sample) -> pd.DataFrame:
    found = []
    for first, second in itertools.combinations(sample.methods, 2):
        differences = (sample.deviations[second] - sample.deviations[first]).dropna()
        if len(differences):
            found.append({"first": first, "second": second} | _signed_ranks(differences))
    table = pd.DataFrame(found)
    return table.assign(adjusted_p=statistics.holm(table["p"].to_numpy())) if found else table


def _signed_ranks(advantages: pd.Series) -> dict[str, Any]:
    losses, ties, wins, statistic, p = statistics.wilcoxon(advantages.to_numpy())
    return {"wins": wins, "ties": ties, "losses": losses, "statistic": statistic, "p": p}


def effects(sample: Sample, ranked: Rankings) -> pd.DataFrame:
    found = []
    for setting in sample.varied:
        mean_ranks = {}
        if setting in ranked:
            mean_ranks = dict(zip(ranked[setting][0], ranked[setting][1].mean_ranks, strict=True))
        for value, part in sample.improvements.groupby(setting):
            found.append(
                {"setting": setting, "value": value, "instances": len(part)}
                | {"mean_rank": mean_ranks.get(value, np.nan), "mean": part["improvement"].mean()}
                | dict(zip(BOX, statistics.whiskers(part["improvement"].to_numpy()), strict=True))
                | {"mean_room": part["room"].mean()}
            )
    return pd.DataFrame(found)


def improvement(sample: Sample) -> pd.DataFrame:
    if "detectors" not in sample.varied:
        return pd.DataFrame()
    return (
        sample.improvements.groupby(["radius", "detectors"])
        .agg(
            instances=("improvement", "size"),
            mean=("improvement", "mean"),
            standard_error=("improvement", "sem"),
            mean_room=("room", "mean"),
        )
        .reset_index()
    )


def peaks(curves: pd.DataFrame) -> pd.DataFrame:
    """The numbers of detectors at which a quarter, half and three quarters of all improvement is reached."""
    found = []
    for radius, curve in curves.groupby("radius") if len(curves) else ():
        counts, means = curve["detectors"].tolist(), curve["mean"].clip(lower=0).to_numpy()
        quartiles = statistics.weighted_quartiles(counts, means)
        found.append(
            {"radius": radius}
            | dict(
                zip(
                    ("detectors_at_quarter", "detectors_at_half", "detectors_at_three_quarters"),
                    quartiles,
                    strict=True,
                )
            )
            | {"detectors_at_peak": counts[means.argmax()] if means.any() else np.nan, "peak": means.max()}
        )
    return pd.DataFrame(found)


def improvement_tests(sample: Sample) -> pd.DataFrame:
    """The challenger against the baseline on each site, or each size of map, and with each radius."""
    site = "scenario" if sample.instances["scenario"].notna().any() else "size"
    return pd.DataFrame(
        {site: value, "radius": radius, "mean": part["improvement"].mean()}
        | _signed_ranks(part["improvement"])
        for value, on_site in parts(sample.improvements, site)
        for radius, part in parts(on_site, "radius")
    )


def _by_setting(sample: Sample, frame: pd.DataFrame) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    yield {"setting": ALL, "value": ALL}, frame
    for setting in dict.fromkeys(sample.varying("size", "detectors") + sample.varied):
        for value, part in frame.groupby(setting):
            yield {"setting": setting, "value": value}, part


def proofs(sample: Sample) -> pd.DataFrame:
    return pd.DataFrame(label | _proofs(part) for label, part in _by_setting(sample, sample.instances))


def proofs_by_size_and_detectors(sample: Sample) -> pd.DataFrame:
    both = len(sample.varying("size", "detectors")) == 2
    cells = sample.instances.groupby(["size", "detectors"]) if both else ()
    return pd.DataFrame({"size": size, "detectors": count} | _proofs(part) for (size, count), part in cells)


def _proofs(instances: pd.DataFrame) -> dict[str, Any]:
    still_open = _open(instances)
    return {
        "instances": len(instances),
        "proven": int(instances["proven"].sum()),
        "open": len(still_open),
        "share_proven": instances["proven"].mean(),
        "largest_open_gap": still_open["gap"].max(),
        "share_best_heuristic_optimal": instances["heuristic_optimal"].mean(),
        "median_prepare_seconds": instances["prepare_seconds"].median(),
        "median_bound_seconds": instances["bound_seconds"].median(),
        "largest_bound_seconds": instances["bound_seconds"].max(),
    }


def gaps_by_setting(sample: Sample) -> pd.DataFrame:
    found = []
    for label, part in _by_setting(sample, sample.runs):
        for method, own in _by_method(sample, part[["method", "reference", "distance"]]):
            true, bounded = (own.loc[own["reference"] == kind, "distance"] for kind in (OPTIMUM, BOUND))
            found.append(
                label
                | {"method": method, "proven_runs": len(true), "mean_gap_to_optimum": true.mean()}
                | {"share_optimal": (true == 0).mean(), "open_runs": len(bounded)}
                | {"mean_gap_to_bound": bounded.mean()}
            )
    return pd.DataFrame(found)


def open_instances(sample: Sample) -> pd.DataFrame:
    """Widest gap first, after those that have none because their bound is missing or 0."""
    columns = ["best_known", "lower_bound", "gap", "bound_seconds"]
    unproven = sample.instances.loc[~sample.instances["proven"], columns]
    return unproven.sort_values("gap", ascending=False, na_position="first", kind="stable").reset_index()


def _open(instances: pd.DataFrame) -> pd.DataFrame:
    return instances[~instances["proven"] & instances["lower_bound"].notna()]
