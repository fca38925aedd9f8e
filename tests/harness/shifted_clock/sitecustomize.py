"""On PYTHONPATH, this sets a process's clock off by the nanoseconds in the file that OBLIK_TEST_CLOCK names."""

import mmap
import os
import time

with open(os.environ["OBLIK_TEST_CLOCK"], "rb") as file:
    _shift = memoryview(mmap.mmap(file.fileno(), 8, access=mmap.ACCESS_READ)).cast("q")
_true_ns = time.time_ns
time.time_ns = lambda: _true_ns() + _shift[0]
time.time = lambda: time.time_ns() / 1e9
