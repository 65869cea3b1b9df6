import numpy as np
from preyscope.engine.storage import spill


def test_rows_that_wait_to_be_written_are_there_when_it_is_read(monkeypatch):
    for name, size in {"MOST_BYTES_IN_MEMORY": 0, "_MOST_BYTES_WAITING": 9000, "_BYTES_AT_ONCE": 500}.items():
        monkeypatch.setattr(spill, name, size)
    table, expected = spill.SpillingArray(1001, 3), np.zeros((1001, 3))
    for first in range(7):
        rows = np.arange(first, 1001, 8)
        expected[rows] = np.column_stack([rows, -rows, np.ones(len(rows))])
        table.put(rows, expected[rows, :2])
        if first in (0, 5, 6):
            np.testing.assert_array_equal(table.array, expected)
