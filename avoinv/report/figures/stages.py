"""The same section after each stage of a flow, on one scale."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from avoinv.arrays import Array
from avoinv.report.layout import Sheet, colour_bar
from avoinv.report.panels import clip_level, draw_section
from avoinv.report.sea_floor import below_sea_floor

_STYLES = {
    "stack": ("reflectivity × wavelet", "gray_r", 99.0),
    "hci": ("N (N − F): red brightens with angle", "RdBu", 99.8),
}


@dataclass(frozen=True, eq=False)
class StageSection:
    """Attributes on (position, time). A position is a CDP, or a crossline in 3-D."""

    position: Array
    time: Array
    attributes: Mapping[str, Array]
    xlabel: str = "CDP"
    in_depth: bool = False
    """If so, a millisecond stands for a metre."""

    def clip(self, name: str, percentile: float) -> float:
        """The colour limit of an attribute, from below the sea floor of the "stack"."""
        below = below_sea_floor(self.attributes["stack"])
        return clip_level(self.attributes[name][below], percentile=percentile)


def stages_figure(sections: Mapping[str, StageSection], attribute: str) -> Figure:
    """The "stack" or the indicator "hci" of each stage, side by side."""
    label, colours, percentile = _STYLES[attribute]
    sheet = Sheet([5.6], width=min(1.5 + 4 * len(sections), 12))
    # The last stage sets the scale: multiples in the first would hide what is left at the end.
    clip = [*sections.values()][-1].clip(attribute, percentile)
    kinds = [(section.in_depth, section.time[0], section.time[-1]) for section in sections.values()]
    own_y = [k for k in range(1, len(kinds)) if kinds[k] != kinds[k - 1]]
    row = sheet.row(*[1] * len(sections), own_y=own_y, bars=[len(sections) - 1])
    for axes, (title, section) in zip(row, sections.items(), strict=True):
        grey = attribute != "stack" and section.attributes["left_out"] != 0
        image = draw_section(
            axes,
            np.where(grey, np.nan, section.attributes[attribute]),
            section.position,
            section.time * (1000 if section.in_depth else 1),
            clip=clip,
            title=title,
            xlabel=section.xlabel,
            ylabel="depth (m)" if section.in_depth else "time (s)",
            colours=colours,
        )
    colour_bar(image, row[-1], label)
    return sheet.figure
