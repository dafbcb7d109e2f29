import sys

import pytest

from rateestim.series.files import write_atomically


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_a_private_file_stays_private(tmp_path):
    target = tmp_path / "model.json"
    target.touch(0o600)
    write_atomically(target, "new")
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o600)
