import numpy as np
import pytest

from avoinv import InputError
from avoinv.arrays import check_unmasked

MASKED = np.ma.masked_equal([1.0, -999.25], -999.25)


@pytest.mark.parametrize(
    ("values", "cause"), [(MASKED, "masked"), ([MASKED, MASKED], "masked"), (np.r_[1j], "real")]
)
def test_what_a_conversion_would_lose_is_refused_by_name(values, cause):
    check_unmasked(a=np.ma.array([1, 2], mask=False), b=None, c=2.0, d=[1, 2])
    with pytest.raises(InputError, match=f"gathers .*{cause}"):
        check_unmasked(time=[0, 1], gathers=values)
