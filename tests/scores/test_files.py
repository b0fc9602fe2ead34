"""A file is written whole or not at all."""

import pytest

from scores.errors import InputError
from scores.files import replacing


def test_a_place_where_nothing_can_be_written_or_removed_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"), replacing(tmp_path / "file" / "out.mid") as scratch:
        scratch.touch()
