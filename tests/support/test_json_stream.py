import json
import tracemalloc

import pytest

from smf import SmfError
from smf.support.text import read_members


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("value", [{}, {"é": 1, "b": {"c": [1, "}"]}, "d": None}])
def test_it_reads_what_json_does(tmp_path, value, encoding):
    (tmp_path / "a").write_text(json.dumps(value, indent=2, ensure_ascii=False), encoding)
    assert dict(read_members(tmp_path / "a")) == value


@pytest.mark.parametrize(
    "text", ["", "[1]", '{"a": 1', '{"a" 1}', "{1: 2}", '{"a": 1,}', "{} 1", '{"a": ' + "[" * 9999]
)
def test_anything_else_is_refused(tmp_path, text):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(SmfError, match=r"a\.json"):
        list(read_members(tmp_path / "a.json"))


def test_memory_does_not_grow_with_the_file(tmp_path):
    (tmp_path / "a").write_text(json.dumps({str(key): "x" * 9999 for key in range(3000)}))
    tracemalloc.start()
    count = sum(len(value) == 9999 for _, value in read_members(tmp_path / "a"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 3000 and peak < 10 << 20
