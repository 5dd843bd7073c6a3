"""Draws direct-inversion.png, from the first sample of direct-inversion.md."""

import numpy as np
from _shared import AFTER, BEFORE, TRUTH, new_figure, sample, save, section

from avoinv import Geometry, Traces, VelocityField
from avoinv.steps import MigrateOptions, avo_attributes, migrate_traces

s, figure = sample("direct-inversion"), new_figure(3.2)
line = Traces(
    s.data, s.time, Geometry.from_coordinates(s.source, s.source - s.offset, bin_size=25.0)
)
options = MigrateOptions(offset_bins=(50, 1550, 100), grid=(0, 3000, 25, 0, 0, 1))
gathers = migrate_traces(line, VelocityField.constant(s.v), options)
# The true angles, so that the poorly lit samples, which `avoinv avo` would leave out, are shown.
angles = s.K.angles()
fits = [avo_attributes(gathers.image[:, k], angles[:, k]) for k in range(len(s.x))]
migrated = np.array([fit["gradient"] for fit in fits])

*sections, profile = figure.subplots(1, 3, sharex=True)
x, top = s.x / 1e3, 50
profile.plot(x, np.full(len(x), -0.2), label="truth", **TRUTH)
cases = ("Migrate, then fit", migrated, BEFORE), ("Direct inversion", s.gradient, AFTER)
for axes, (title, gradient, colour) in zip(sections, cases, strict=True):
    image = section(axes, gradient, x, s.time, title, "position (km)", 0.4, "RdBu")
    axes.set_ylim(1.12, 0.88)
    profile.plot(x, gradient[:, top], color=colour, label=title.lower())
sections[0].set_ylabel("time (s)")
sections[1].tick_params(labelleft=False)
figure.colorbar(image, ax=sections, label="gradient", pad=0.02)
profile.set(title="Gradient at 1 s", xlabel="position (km)", xlim=(0.45, 2.55))
figure.legend(loc="outside lower right", ncols=3)
save(figure, "direct-inversion")
