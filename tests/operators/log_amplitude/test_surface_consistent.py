import numpy as np
import pytest

from avoinv.operators import SurfaceConsistent


def test_sums_the_terms_of_ids_coordinates_and_names():
    op = SurfaceConsistent(
        {
            "shot": [900_001, -4, -4],
            "station": [[5.5, 1], [5.5, 0], [5.5, 1]],
            "gun": ["starboard", "port", "port"],
        },
        {"gun": [1, 2, 3]},
    )
    model = np.array([1, 2, 10, 20, 100, 200.0])
    assert op.labels["station"].tolist() == [[5.5, 0], [5.5, 1]]
    assert op.split(model)["gun"].tolist() == [100, 200]
    assert (op @ model).tolist() == [222, 211, 321]
    assert op.fold([1, 1, 2]).tolist() == [5, 1, 1, 5, 40, 1]


def test_four_terms_on_a_streamer_have_a_null_space_beyond_constants():
    shot, channel = np.mgrid[:30, :12].reshape(2, -1)
    keys = {"s": shot, "h": channel, "y": 2 * shot - channel, "r": shot - channel}
    matrix = SurfaceConsistent(keys, dtype=float).todense()
    assert matrix.shape[1] - np.linalg.matrix_rank(matrix) == 9


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "one key or more"),
        ({"a": [1, 2], "b": [1]}, "one label for each trace"),
        ({"a": [1, np.nan]}, "NaN"),
        ({"a": []}, "a label or a row"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(ValueError, match=message):
        SurfaceConsistent(keys)
