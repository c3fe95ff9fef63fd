"""The clock that leaves out compiling."""

from udcran.base import clock


def test_pauses_are_left_out_even_if_they_overlap(monkeypatch):
    wall = [100.0]
    monkeypatch.setattr("time.perf_counter", lambda: wall[0])
    monkeypatch.setattr(clock, "_state", (0, 0.0))
    begun = clock.now()
    wall[0] += 1
    with clock.paused():
        wall[0] += 20
        with clock.paused():
            wall[0] += 300
        wall[0] += 4000
        assert clock.now() - begun == 1
    wall[0] += 2
    assert clock.now() - begun == 3
