"""What DMO did to one common-offset section."""

from pathlib import Path

from avoinv.arrays import Array
from avoinv.report.layout import Sheet, colour_bar
from avoinv.report.panels import clip_level, draw_section, save
from avoinv.report.sea_floor import below_sea_floor
from avoinv.steps.dmo.section import Section


def draw_dmo(path: Path, before: Array, after: Array, section: Section, title: str) -> None:
    """`before` has had NMO and spreading correction, so the three panels share one scale."""
    sheet = Sheet([5.4], f"{title[:1].upper()}{title[1:]}, offset {section.mean_offset:.0f} m")
    panels = {"NMO and spreading only": before, "after DMO": after, "difference": after - before}
    row = sheet.row(1, 1, 1, bars=[2])
    clip = clip_level(after[below_sea_floor(after)], percentile=99.5)
    cdp = section.cdp[: len(after)]
    for axes, (name, traces) in zip(row, panels.items(), strict=True):
        image = draw_section(axes, traces, cdp, section.time, clip=clip, title=name, xlabel="CDP")
    colour_bar(image, row[-1], "reflectivity × wavelet")
    save(sheet.figure, path)
