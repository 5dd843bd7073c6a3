"""What DMO did to one common-offset section."""

from pathlib import Path

from avoinv.arrays import Array
from avoinv.report.panels import clip_level, draw_section, new_figure, save
from avoinv.steps.dmo.section import Section


def draw_dmo(path: Path, before: Array, after: Array, section: Section, title: str) -> None:
    """`before` has had NMO and spreading correction, so the three panels share one scale."""
    figure = new_figure(13, 6, f"{title}, offset {section.mean_offset:.0f} m")
    panels = {"NMO and spreading only": before, "after DMO": after, "difference": after - before}
    row, clip = figure.subplots(1, 3, sharey=True), clip_level(after, percentile=99.5)
    cdp = section.cdp[: len(after)]
    for axes, (name, traces) in zip(row, panels.items(), strict=True):
        mesh = draw_section(axes, traces, cdp, section.time, clip=clip, title=name, xlabel="CDP")
        axes.label_outer()
    figure.colorbar(mesh, ax=row, label="R * w", shrink=0.6)
    save(figure, path)
