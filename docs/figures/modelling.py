"""Draws modelling.png, from the first sample of modelling.md."""

from _shared import new_figure, sample, save, section

s, figure = sample("modelling"), new_figure(3.6)
gathers = {
    "Primaries, by rays": s.primaries,
    "Full wave, no free surface": s.without_multiples,
    "Full wave": s.with_multiples,
}
panels = figure.subplots(1, 3, sharey=True)
for axes, (title, traces) in zip(panels, gathers.items(), strict=True):
    section(axes, traces * s.time, s.offset, s.time, title, "offset (m)", 6e-5)
    axes.set_ylim(s.time[-1], 0.3)
panels[0].set_ylabel("time (s)")
save(figure, "modelling", colours=48)
