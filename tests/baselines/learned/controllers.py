"""Small controllers of several characters. Tests load them by path, so that workers can too."""

import threading

import numpy as np


class Drift:
    """Holds the position at which a random walk was last seen."""

    slots, scale = 30, 1.0
    calls = [0]  # noqa: RUF012 (of replan, by all copies)

    def reset(self, rng):
        self.path, self.now = rng.normal(size=self.slots).cumsum(), 0

    def replan(self):
        self.calls[0] += 1
        self.held = self.path[self.now]

    def advance(self):
        self.now += 1
        return self.scale * (self.path[self.now - 1] - self.held) ** 2

    def observe(self):
        return {
            "error": self.path[self.now] - self.held,
            "noise": np.sin(1e3 * self.path[self.now]),
        }


class Jumps(Drift):
    scale = 1e9

    def reset(self, rng):
        jumps = (rng.random(self.slots) < 0.08) * rng.normal(0, 5, self.slots)
        self.path, self.now = (jumps + rng.normal(0, 0.05, self.slots)).cumsum(), 0


class Blind(Drift):
    def observe(self):
        return {"constant": 1.0, "noise": super().observe()["noise"]}


class Locked(Drift):
    def __init__(self):
        self.lock = threading.Lock()  # which cannot be copied


class PaysAtTheEnd(Drift):
    def reset(self, rng):
        super().reset(rng)
        self.owed = 0.0

    def advance(self):
        self.owed += super().advance()
        return self.owed * (self.now == self.slots)


class DrawsAsItGoes:
    """Its solver takes numbers from the generator that its loud costs come from."""

    slots = 30

    def reset(self, rng):
        self.rng, self.error = rng, 0.0

    def replan(self):
        self.rng.random(3)
        self.error = 0.0

    def advance(self):
        cost = self.error**2 + self.rng.normal(0, 1e3)
        self.error += self.rng.normal()
        return cost

    def observe(self):
        return [self.error]


class Stock(Drift):
    """A plan moves only part of the way, so each one depends on those before it."""

    slots = 11

    def reset(self, rng):
        super().reset(rng)
        self.held = 0.0

    def replan(self):
        self.calls[0] += 1
        self.held += 0.6 * (self.path[self.now] - self.held)


class OwnDraws(Drift):
    def advance(self):
        return super().advance() + np.random.default_rng().random()


class Shares(Drift):
    def reset(self, rng):
        super().reset(rng)
        box = {}
        self.put = lambda held: box.update(held=held)
        self.get = lambda: box["held"]  # functions are not copied

    def replan(self):
        self.put(self.path[self.now])

    held = property(lambda self: self.get())


class Fails(Drift):
    def replan(self):
        if self.now:
            raise ZeroDivisionError("the user's own")
        super().replan()


class Informed(Drift):
    """Pays for each piece of news in every slot until a plan knows of it."""

    def reset(self, rng):
        self.values, self.now = (rng.random(self.slots) < 0.2) * rng.lognormal(size=self.slots), 0

    def replan(self):
        self.planned = self.now

    def advance(self):
        self.now += 1
        return self.values[self.planned + 1 : self.now].sum()

    def observe(self):
        return {"constant": 0.0}

    def news(self):
        return np.arange(self.slots), np.full(self.slots, self.slots), self.values
