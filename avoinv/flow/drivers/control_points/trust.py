"""Tables of picks with their confidence, and where they are not trusted."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.io import PathLike, read_table, write_table, write_velocity
from avoinv.io.paths import blaming
from avoinv.steps.velocity.picks import TRUSTED, RatedPicks

_NAMED = 6  # stretches of the survey, in a summary
_SAME_TIMES = 0.35  # s: neighbours whose doubtful times differ by less are named together


def write_picks(path: Path, picks: RatedPicks) -> None:
    """As `write_velocity` does, with the columns confidence and uncertainty (m/s)."""
    write_velocity(path, picks)
    remarks = [line for line in path.read_text().splitlines(True) if line.startswith("#")]
    table = picks.table()
    # Rounded down, so that no pick gains trust in a file.
    table["confidence"] = np.floor(100 * table["confidence"] + 1e-9) / 100
    table["uncertainty"] = table["uncertainty"].round(1)
    write_table(path, table, overwrite=True)
    with blaming(path, "written"), path.open("a") as file:
        file.writelines(remarks)


def read_rating(path: PathLike) -> RatedPicks | None:
    """The picks of a table that `write_picks` wrote, or None for any other file of velocities."""
    with blaming(path), Path(path).open("rb") as file:
        start = file.read(4096).lower()
    if b"confidence" not in start or b"uncertainty" not in start or b"cdp" not in start:
        return None
    table = read_table(path, ["cdp", "time", "confidence", "uncertainty"])
    with blaming(path):
        # The velocities are read with their units elsewhere.
        return RatedPicks(velocity=np.full(len(table["time"]), 1500.0), **table)


def trusted_share(picks: RatedPicks) -> float:
    """Picks are evenly spaced, so this is the share of the data that they were made on."""
    return float(np.mean(picks.table()["confidence"] >= TRUSTED))


def doubtful_places(picks: RatedPicks) -> str:
    """Where the picks are not trusted, in words, or nothing if all are."""
    table = picks.table()
    places, first = np.unique(table.get("cdp", 0 * table["time"]), return_index=True)
    stretches: list[tuple[float, float, Array]] = []
    columns = (np.split(table[name], first[1:]) for name in ("time", "confidence"))
    for cdp, time, confidence in zip(places, *columns, strict=True):
        edges = np.flatnonzero(np.diff(np.r_[False, confidence < TRUSTED, False])).reshape(-1, 2)
        spans = time[edges - [0, 1]]
        start, _, before = stretches[-1] if stretches else (cdp, cdp, np.zeros(0))
        if before.shape == spans.shape and np.allclose(before, spans, 0, _SAME_TIMES):
            stretches[-1] = (
                start,
                cdp,
                np.c_[np.minimum(before, spans)[:, 0], np.maximum(before, spans)[:, 1]],
            )
        else:
            stretches.append((cdp, cdp, spans))
    words = [
        f"CDP {start:.10g}{f' to {end:.10g}' * int(end > start)} at "
        + ", ".join(f"{a:.1f}{f'-{b:.1f}' * int(round(b, 1) > round(a, 1))}" for a, b in spans)
        + " s"
        for start, end, spans in stretches
        if spans.size
    ]
    more = [f"and {len(words) - _NAMED} more places"] * (len(words) > _NAMED)
    return "; ".join(words[:_NAMED] + more)


def check_result(tables: Mapping[str, Any], folder: Path) -> None:
    """Stop a flow whose picks are not trusted over most of the data. Unrated picks pass."""
    picks = read_rating(path := folder / "picks.csv")
    if picks is None or (share := trusted_share(picks)) >= 0.5:
        return
    raise InputError(
        f"{path}: only {share:.0%} of the velocity picks are trusted, as too few reflections line "
        f"up along them ({doubtful_places(picks)}), and every later step would depend on them. "
        f"Look at {folder / 'plot.png'}, and at the offsets that `avoinv info` reads. To go on, "
        'remove [velocity] and put velocity = "FILE" above the first table: your own velocities, '
        "or a copy of these picks if they look right"
    )
