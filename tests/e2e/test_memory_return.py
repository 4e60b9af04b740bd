"""Memory goes back to the system after a mass deletion."""

import pytest

from harness import ebb_sanitizer, wait_until

KEYS = 300_000


@pytest.mark.parametrize("huge_pages", [True, False])
def test_the_memory_of_expired_keys_goes_back(lab, huge_pages):
    if ebb_sanitizer():
        pytest.skip("a sanitizer's allocator holds on to what is freed")
    ebb = lab.ebb(huge_pages=huge_pages)

    def resident():
        return ebb.info("memory")["used_memory_rss"]

    empty = resident()
    ebb("DEBUG", "SET-ACTIVE-EXPIRE", 0)
    fill = "for n = ARGV[1], ARGV[1] + 999 do redis.call('set', n, ARGV[2], 'px', 1) end"
    for first in range(0, KEYS, 1000):
        ebb("EVAL", fill, 0, first, "x" * 400)
    grown = resident() - empty
    assert grown > KEYS * 400

    ebb("DEBUG", "SET-ACTIVE-EXPIRE", 1)
    wait_until(lambda: resident() - empty < grown / 2, lambda: f"{resident() - empty} of {grown}")
