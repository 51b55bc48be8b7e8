"""What is kept open of a job."""

import time
from concurrent.futures import ThreadPoolExecutor

from app.jobs.kept_open import NUM_KEPT, kept_open


def test_calls_that_come_together_load_once_and_only_the_last_few_are_kept():
    loaded = []

    @kept_open
    def load(key):
        loaded.append(key)
        time.sleep(0.02)
        return [key]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(load, "aaaa")) == [["a"]] * 4
    others = range(NUM_KEPT)
    for key in (*others, *others, "a"):
        load(key)
    assert loaded == ["a", *others, "a"]
