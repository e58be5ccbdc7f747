"""With a clock and a timer that the test moves."""

from types import SimpleNamespace

import pytest

from pauliprop_torch.runtime.jit import compile_notice


@pytest.fixture
def lines_after(monkeypatch, capsys):
    """Takes pauses and compilations in turn, in seconds."""
    clock, timers = [0.0], []

    def timer(seconds, action):
        due = clock[0] + seconds, action
        return SimpleNamespace(start=lambda: timers.append(due), cancel=timers.clear)

    def run(*spans):
        notice = compile_notice.CompileNotice()
        for pause, seconds in spans:
            clock[0] += pause
            with notice.compiling(), notice.compiling():
                clock[0] += seconds
                for due, action in timers:
                    if due <= clock[0]:
                        action()
        shown = capsys.readouterr()
        assert not shown.out
        return shown.err.count("compiling")

    monkeypatch.setattr(compile_notice, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    monkeypatch.setattr(compile_notice, "threading", SimpleNamespace(Timer=timer))
    return run


@pytest.mark.parametrize(
    ("spans", "lines"),
    [
        ([(0, 1.9)], 0),
        ([(0, 2.1)], 1),
        ([(0, 1.5), (0.1, 1.5)], 1),
        ([(0, 9), (1, 20), (1, 5)], 1),
        ([(0, 1.5), (60, 1.5)], 0),
        ([(0, 9), (60, 9)], 2),
    ],
)
def test_each_spell_of_over_two_seconds_gets_one_line(lines_after, spans, lines):
    assert lines_after(*spans) == lines
