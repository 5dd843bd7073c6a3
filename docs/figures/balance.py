"""Draws balance.png, from the first sample of balance.md."""

import numpy as np
from _shared import AFTER, BEFORE, new_figure, sample, save, section

s, figure = sample("balance"), new_figure(3.1)
*maps, gains = figure.subplots(1, 3, sharey=True, width_ratios=[3, 3, 2])
shots, offsets = np.unique(s.source) / 1000, np.unique(s.offset) / 1000
cases = ("Recorded", s.recorded, BEFORE), ("Balanced", s.balanced, AFTER)
for axes, (title, rms, colour) in zip(maps, cases, strict=True):
    rms = rms.reshape(len(shots), -1)
    image = section(axes, rms, shots, offsets, title, "source position (km)", (0.3, 1.5), "cividis")
    left = np.log(rms / s.earth.reshape(rms.shape)).mean(axis=0)
    gains.plot(np.exp(left - left.mean()), offsets, color=colour, label=title.lower())
figure.colorbar(image, ax=maps, label="rms amplitude", pad=0.02)
maps[0].set_ylabel("offset (km)")
gains.axvline(1, color="0.7", zorder=0)
gains.set(title="Each channel's gain", xlabel="relative to the truth", xlim=(0.6, 1.9))
gains.legend(loc="lower right", handlelength=1)
save(figure, "balance")
