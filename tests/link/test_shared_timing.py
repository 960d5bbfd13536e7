"""The timing of two stations, in a closed loop with no radio: every time is worked out exactly."""

import math

import numpy as np
import pytest
from gnuradio.radcom._link.shared_timing import Follower, Leader

PERIOD, HALF, REACH, GUARD = 512, 256, 112, 16
FRAME = 256 * PERIOD
PATIENCE = 12 * FRAME
LEADERS_DELAY, FOLLOWERS_DELAY = 47.3, 90.6


class Pair:
    """Time is the leader's. Each radio's own delay is all in its transmitter."""

    def __init__(self, path, ppm, start=0.0):
        self.path, self.rate, self.start = path, 1 + 1e-6 * ppm, start
        self.leader = Leader(PERIOD, 0, PATIENCE)
        self.follower = Follower(PERIOD, REACH, PATIENCE)
        self.chance, self.now = np.random.default_rng(1), 0

    def followers_clock(self, time):
        return self.start + 123.4 + time * self.rate

    def step(self, loss=0.0, shift=0):
        """A frame each way. Gives how late the follower's left, or None if it was silent."""
        self.now += FRAME
        self.leader.grid(self.now, LEADERS_DELAY)
        jitter = self.chance.normal(0, 0.035, 2)
        heard = self.followers_clock(self.now + shift + LEADERS_DELAY + self.path)
        if self.chance.random() >= loss:
            self.follower.hear(heard + jitter[0], self.leader.delay, FOLLOWERS_DELAY)
        if (grid := self.follower.grid(heard, FOLLOWERS_DELAY)) is None:
            return None
        # It is planned half a frame ahead, and to a whole sample.
        ahead = round((heard + FRAME / 2 - grid.origin) / grid.period)
        sent = round(grid.origin + ahead * grid.period) + FOLLOWERS_DELAY
        time = (sent - self.followers_clock(0)) / self.rate
        late = math.remainder(time - shift - LEADERS_DELAY - HALF, PERIOD)
        if -GUARD <= late + self.path <= REACH and self.chance.random() >= loss:
            arrival = time - shift + self.path + jitter[1]
            self.leader.hear(arrival, self.follower.delay, LEADERS_DELAY)
        return late


@pytest.mark.parametrize("ppm", [-40, 0, 2, 40])
@pytest.mark.parametrize("path", [0, 4, 55, 60, 100, 109])
def test_the_follower_finds_the_middle_of_the_leaders_period_at_any_distance(path, ppm):
    pair = Pair(path, ppm)
    joining = [pair.step(loss=0.2) for _ in range(40)]
    assert joining[:2] == [None, None]
    assert max(abs(pair.step(loss=0.2)) for _ in range(200)) < 2.5
    assert abs(pair.leader.delay - path) <= 1


def test_it_keeps_its_place_when_its_clock_has_run_for_a_month():
    pair = Pair(100, 40, start=30 * 86400 * 20e6)
    assert max(abs(late) for late in [pair.step() for _ in range(5000)][40:]) < 2.5


def test_it_falls_silent_without_the_leader_and_joins_a_new_one():
    pair = Pair(4, 40)
    assert [pair.step() for _ in range(100)][-1] is not None
    holding = [pair.step(loss=1) for _ in range(20)]
    assert max(map(abs, holding[:11])) < 2.5
    assert holding[12:] == [None] * 8
    assert abs([pair.step(shift=200) for _ in range(10)][-1]) < 2.5
    # This one comes before the last has been missed.
    assert abs([pair.step(shift=50) for _ in range(10)][-1]) < 2.5


def test_it_states_no_delay_until_it_knows_its_own_or_never_will():
    follower = Follower(PERIOD, REACH, PATIENCE)
    stated = []
    for frame in range(12):
        follower.hear(frame * FRAME, None, None)
        follower.grid(frame * FRAME, None)
        stated.append(follower.delay)
    assert stated == [None] * 8 + [0] * 4


def test_one_stray_frame_does_not_move_it():
    pair = Pair(4, 40)
    for _ in range(50):
        pair.step()
    pair.follower.hear(pair.followers_clock(pair.now + 1200), None, FOLLOWERS_DELAY)
    assert max(abs(pair.step()) for _ in range(20)) < 2.5
