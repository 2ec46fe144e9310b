"""pandas inputs are paired by position only where their labels allow it."""

import numpy as np
import pandas as pd
import pytest

from lifedists._data.alignment import index_of, require_aligned

FRAME = pd.DataFrame({"hours": [9.0, 3, 7, 1, 5, 2], "temp": [1, 2, 1, 3, 2, 3]})
NAMED = FRAME.set_axis(list("abcdef"))
NESTED = FRAME.set_index([list("aabbcc"), [1, 2] * 3])
REPEATED = FRAME.set_axis([0, 1, 2] * 2)


@pytest.mark.parametrize("frame", [FRAME, NAMED, NESTED, REPEATED])
def test_labels_in_another_order_are_refused(frame):
    for table in (frame, frame.temp, {"temp": frame.temp}, frame.index):
        with pytest.raises(ValueError, match=r"time and table.* in a different order: row [01]"):
            require_aligned(time=frame.hours.sort_values(), counts=None, table=table)


def test_filters_that_drop_different_rows_are_refused():
    with pytest.raises(ValueError, match="row 1 is labelled 2 in one and 1 in the other"):
        require_aligned(time=FRAME.hours.drop(1), table=FRAME.drop(4))


def test_labels_that_say_nothing_are_let_be():
    kept = FRAME[FRAME.hours != 3]
    require_aligned(a=kept.hours, b=kept, c=kept.reset_index(), d=[1] * 5, e=np.ones(5), f=2)
    require_aligned(a=FRAME, b=NAMED, c=NESTED, d=kept)
    assert index_of([1], None, kept.hours).equals(kept.index)
    assert index_of([1], "text", np.ones(2)) is None
