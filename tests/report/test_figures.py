import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex

from avoinv import Geometry, Traces, VelocityField, write
from avoinv.flow import migrate_file
from avoinv.report.figures.avo import clearest
from avoinv.report.figures.demo import reservoirs_figure
from avoinv.report.layout import Sheet, colour_bar
from avoinv.report.panels import draw_section, save
from avoinv.steps import AvoOptions
from avoinv.synthetic import DemoLine, ricker


def pixels(figure):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[::-1, :, 0]


@pytest.mark.parametrize("samples", [50, 5000])
def test_one_sample_is_drawn_at_its_place_however_long_and_unsorted_the_traces(samples):
    position, time = np.array([900.0, 100, 250, 300]), np.linspace(1, 3, samples)
    traces = np.zeros((4, samples))
    traces[2, samples // 3] = 1
    sheet = Sheet([3], width=4)
    (axes,) = sheet.row(1)
    draw_section(axes, traces, position, time, clip=1, title="", xlabel="")
    drawn = pixels(sheet.figure)
    x, y = axes.transData.transform([[250, time[samples // 3]], [500, 2.5]]).astype(int).T
    assert drawn[y[0] - 2 : y[0] + 3, x[0]].min() == 0
    assert 120 < drawn[y[1], x[1]] < 135
    assert axes.yaxis_inverted()


def test_panels_and_their_labels_keep_clear_of_each_other_and_of_the_edges():
    sheet = Sheet([2.5, 3], "a $title^$")
    for row in sheet.row(1, 2, 1, own_y=[2], bars=[1, 2]), sheet.row(1, bars=[0]):
        for axes in row:
            image = draw_section(
                *(axes, np.eye(9), 1e5 + np.arange(9), 500.0 * np.arange(9)),
                clip=0.12,
                title="$x^$",
                xlabel="CDP",
            )
        colour_bar(image, axes, "amplitude")
    pixels(sheet.figure)
    boxes = [axes.get_tightbbox() for axes in sheet.figure.axes]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 6
    assert all(sheet.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


@pytest.mark.parametrize(
    ("name", "start"), [("a.pdf", b"%PDF"), ("a.svg", b"<?xml"), ("a", b"\x89PNG")]
)
def test_the_suffix_names_the_format(tmp_path, name, start):
    sheet = Sheet([2], width=2)
    draw_section(*sheet.row(1), np.eye(3), np.arange(3), np.arange(3), clip=1, title="", xlabel="")
    save(sheet.figure, tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_each_stage_has_a_colour_of_its_own():
    curve = np.arange(3), {"intercept": np.zeros(3), "gradient": np.zeros(3)}
    figure = reservoirs_figure(DemoLine().targets()[:1], [dict.fromkeys("abcdef", curve)])
    assert len({to_hex(line.get_color()) for line in figure.axes[0].lines}) == 7


def test_the_migrated_gather_is_muted_where_it_is_stretched(tmp_path, drawn):
    time, (midpoint, offset) = 0.004 * np.arange(200), np.mgrid[0:1500:25, 100:1300:200]
    path = np.hypot(500, offset.reshape(-1, 1))
    geometry = Geometry.from_midpoints(midpoint.ravel(), offset.ravel())
    write(tmp_path / "a.sgy", Traces(ricker(time - path / 2000) / path, time, geometry))
    velocity = VelocityField.constant(2000)
    migrate_file(tmp_path / "a.sgy", tmp_path / "b.sgy", velocity=velocity, plot=tmp_path / "p")
    event = drawn[0].axes[1].images[0].get_array()[round(0.25 / 0.004)]
    assert event.mask[3:].all()  # 54° and wider
    assert event[:2].min() > 0.8


def test_without_an_anomaly_the_event_is_a_strong_one_with_a_good_gradient():
    time, fitted = np.arange(100.0), {"stack": np.zeros(100), "left_out": np.zeros(100)}
    fitted["stack"][[10, 30, 50, 90]] = 5, 0.1, 0.8, 1
    fitted["left_out"][:20], fitted["gradient_error"] = 3, (time / 100) ** 3
    assert clearest(time, fitted, AvoOptions()) == 50
    assert clearest(time, fitted, AvoOptions(trend_window=(70, 99))) == 90
    assert clearest(time, fitted, AvoOptions(plot_time=29)) == 30
