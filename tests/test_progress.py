"""The one way to show progress: bars on a terminal, and otherwise a few lines."""

import io
import itertools
import re
import sys
from types import SimpleNamespace

import pytest

import privlearn
from impl.text import progress


class Terminal(io.StringIO):
    encoding = "utf-8"

    def isatty(self):
        return True


@pytest.fixture
def slow(monkeypatch):
    """A clock on which every reading takes a second."""
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=itertools.count().__next__))


@pytest.mark.parametrize("total", [40, 1000, 20_000])
def test_a_step_of_any_length_logs_few_lines(total, slow, caplog):
    with progress.bars():
        assert len(list(progress.paced(range(total), "Fitting", total))) == total
    assert [record.name for record in caplog.records] == ["privlearn.progress"] * 4
    assert caplog.messages[2].startswith("Fitting: 50% done, about ")


def test_a_short_step_is_silent(caplog):
    list(progress.paced(range(100), "Fitting", 100))
    assert not caplog.messages


def test_a_terminal_gets_a_bar_that_is_wiped_after_a_failure_too(slow, monkeypatch, caplog):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    with pytest.raises(KeyError), progress.bars():
        reach = progress.Meter("Reading [bold]", 7_654_321)
        for done in range(0, 4_000_000, 1_000_000):
            reach(done)
        print("a note", file=sys.stderr)
        raise KeyError
    drawn = screen.getvalue()
    assert "Reading [bold]" in drawn and "━" in drawn and "39% done" in drawn
    assert "a note\n" in drawn and "654" not in drawn and not caplog.messages
    assert "% done" not in drawn.rpartition("\x1b[2K")[2] and sys.stderr is screen


@pytest.mark.parametrize("person", [{}, {"person": "id", "rows_per_person": 1}])
def test_a_scan_shows_a_share_and_no_number_of_rows(person, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    (path := tmp_path / "t.csv").write_text("id,a\n" + f"{'7' * 99},1\n" * 123_456)
    privlearn.read_table(path, schema={"a": ["0", "1"]}, **person)
    assert caplog.messages
    assert all(re.fullmatch(r"Reading: \d+% done, about \d+ s to go\.", m) for m in caplog.messages)
