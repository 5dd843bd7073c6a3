"""The table of balancing factors, and how its rows find their traces in another file."""

import numpy as np
from scipy.spatial import KDTree

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.io import PathLike, read_table, write_table
from avoinv.io.paths import blaming
from avoinv.io.text.spelling import as_labels
from avoinv.operators.log_amplitude.surface_consistent import number_labels
from avoinv.steps.balance.factors import Term
from avoinv.steps.balance.layout import BUILT_IN_TERMS, BalanceLayout
from avoinv.steps.balance.options import EARTH_TERMS

_VERSION = 1


def save_factors(path: PathLike, terms: dict[str, Term], layout: BalanceLayout) -> None:
    """A row for each group. `factor` multiplies its traces, unless the term is the earth's."""
    parts = []
    for name, term in terms.items():
        ids, place = layout.groups(name, term.index)
        parts.append(
            {
                "term": np.full(len(ids), name),
                "id": ids.astype(str),
                "x": place[:, 0].round(2),
                "y": place[:, 1].round(2),
                "factor": (1 / term.strength).round(9),
                "fold": term.fold,
                "version": np.full(len(ids), _VERSION),
            }
        )
    write_table(path, {column: np.concatenate([p[column] for p in parts]) for column in parts[0]})


def load_factors(path: PathLike, layout: BalanceLayout) -> tuple[dict[str, Term], dict[str, int]]:
    """The table's applied terms on this layout, and how many traces each has no row for.

    A row serves a group with the same id that lies within half a group interval of it.
    """
    table = read_table(path, ["term", "id", "x", "y", "factor"], ["version"], text=["term", "id"])
    terms, unmatched = {}, {}
    with blaming(path):
        if np.any(table.get("version", _VERSION) != _VERSION):
            raise InputError(f"is not version {_VERSION} of the factor table: save it afresh")
        place = np.c_[table["x"], table["y"]]
        sound = (table["factor"] > 0) & np.isfinite(table["factor"] + place.sum(axis=1))
        if not sound.all():
            raise InputError(f"row {np.argmin(sound) + 1} needs an x, a y and a positive factor")
        spellings = {name.lower(): name for name in (*layout.own, *BUILT_IN_TERMS)}
        names = as_labels(table["term"]).tolist()
        names = [n if n in layout.own else spellings.get(n.lower(), n) for n in names]
        for name in dict.fromkeys(names):
            if name in EARTH_TERMS:
                continue
            rows, index = np.array(names) == name, layout.index(name)
            ids, where = layout.groups(name, index)
            saved, wanted = as_labels(table["id"][rows]), as_labels(ids.astype(str))
            row = _match(saved, place[rows], wanted, where, layout.interval / 2)
            if (row == rows.sum()).all():
                raise InputError(
                    f"no {name} in it has the id and position of one in the traces: "
                    "use factors from the same survey, or remove those rows"
                )
            strength = 1 / np.r_[table["factor"][rows], 1.0][row]
            terms[name] = Term(index, strength, np.bincount(index), applied=True)
            unmatched[name] = int(np.sum(row[index] == rows.sum()))
        if not terms:
            raise InputError("has no source, channel or receiver rows to apply")
    return terms, unmatched


def _match(ids: Array, place: Array, wanted: Array, where: Array, reach: float) -> Array:
    """The row of each wanted group, or `len(ids)` if it has none."""
    apart = 2 * reach * number_labels(np.r_[ids, wanted])[0]
    tree = KDTree(np.c_[apart[: len(ids)], place])
    return np.asarray(tree.query(np.c_[apart[len(ids) :], where], distance_upper_bound=reach)[1])
