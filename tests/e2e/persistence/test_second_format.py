"""The folder that a killed server of format 2 leaves, with its mark of the boot."""

from harness import contents
from harness.binaries import REPOSITORY
from harness.files import start_on_copy, store_every_kind_of_value


def test_files_of_the_second_format_still_load(lab):
    expected = lab.redis()
    store_every_kind_of_value(expected)
    server = lab.ebb(appendonly=True, start=False)
    start_on_copy(server, REPOSITORY / "tests/fixtures/format-2")
    assert contents(server) == contents(expected)
