"""Draws demo.png from the folder that `avoinv demo` wrote: python docs/figures/demo.py FOLDER"""

import io
import sys
from pathlib import Path

from PIL import Image

from avoinv.flow.drivers.titles import title_of
from avoinv.flow.runs.stages import read_stage
from avoinv.report.figures.answer import Mark, outline
from avoinv.report.figures.stages import stages_figure
from avoinv.report.panels import png
from avoinv.synthetic import DemoLine

folder, stages = Path(sys.argv[1]) / "run" / "stages", ("input", "demultiple", "migrate")
figure = stages_figure({title_of(stage): read_stage(folder, stage) for stage in stages}, "hci")
figure.axes[0].set_ylim(3.2, 0.8)
for target in DemoLine().targets():
    outline(figure.axes[2], Mark(target.name, target.cdp, target.time, known=True))
picture = (
    Image.open(io.BytesIO(png(figure))).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
)
picture.save(Path(__file__).with_suffix(".png"), optimize=True)
