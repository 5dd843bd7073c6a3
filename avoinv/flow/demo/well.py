"""The demo's well: its log, its tables in the flow, and the rocks found with it."""

from pathlib import Path

import numpy as np

from avoinv.arrays import Mask
from avoinv.flow.runners.local import Runner
from avoinv.io import read
from avoinv.report.figures.demo import rocks_figure
from avoinv.report.page import Chapter
from avoinv.report.panels import png
from avoinv.synthetic.demo.line import DemoLine
from avoinv.synthetic.demo.rocks import LOG_TOP, rocks, write_well

_MISJUDGED = 0.012  # s: the error of the guess at the log's top
_AROUND = 0.05  # s above and below a reservoir's top
_DEEPEST = 3.2  # s, that is shown


def drill(line: DemoLine, site: tuple[int, float], into: Path, runner: Runner) -> list[str]:
    write_well(line, site[1], into / "well.las")
    return [f"logs of vp, vs and density at CDP {site[0]}, outside the reservoirs"]


def well_tables(cdp: int) -> str:
    return f"""
# Steps run in a fixed order, in which [tie] comes before [avo].
[tie]
wells = "well/well.las"
cdp = {cdp}
log-top = {LOG_TOP + _MISJUDGED:g}  # a guess
flatten = true
trend = 0.2  # compaction alone, as no horizon carries the beds away from the well

[invert]
"""


def rocks_chapter(line: DemoLine, folder: Path, well: int) -> Chapter:
    """The Vp/Vs that `invert_file` wrote in this folder, against the truth under full fold."""
    cdp, x, fold = line.bins()
    full, near = fold == fold.max(), (line.time >= LOG_TOP) & (line.time <= _DEEPEST)
    cdp, time, targets = cdp[full], line.time[near], line.targets()
    files = (read(folder / f"{name}.sgy") for name in ("vp_vs", "vp_vs_std", "misfit"))
    found, deviation, misfit = (f.traces[f.geometry.cdp.searchsorted(cdp)][:, near] for f in files)
    vp, vs, _ = rocks(line, x[full], time)
    true, places = vp / vs, {"whole section": misfit > 0}
    for target in targets:
        top = np.interp(cdp, target.cdp, target.time, np.inf, np.inf)[:, None]
        places[f"around the {target.name}"] = (misfit > 0) & (np.abs(time - top) < _AROUND)

    def row(where: Mask) -> list[str]:
        miss, spread = (found - true)[where], true[where] - np.median(true)
        within = np.mean(np.abs(miss) < 2 * deviation[where])
        return [*(f"{np.sqrt(np.mean(v**2)):.3f}" for v in (miss, spread)), f"{within:.0%}"]

    marked = {"well": well} | {t.name.split()[0]: int(np.median(t.cdp)) for t in targets}
    figure = rocks_figure(cdp, time, true, np.where(misfit > 0, found, np.nan), deviation, marked)
    return Chapter(
        "Vp/Vs against the truth",
        paragraphs=[
            "The true rocks are those that reflect as the beds do: a step in density and S "
            "velocity at each, with a slow drift between them. The inversion knows them only at "
            "the well. Vp/Vs falls at the top of the upper reservoir. Elsewhere it varies by "
            "less than these data can tell, as the band shows."
        ],
        table=[
            ["", "rms error", "rms error of a constant", "truth within two deviations"],
            *([name, *row(where)] for name, where in places.items() if where.any()),
        ],
        figures=[("Vp/Vs under full fold, and down the dotted lines.", png(figure))],
    )
