"""Judging a search over several seeds, since rounding can change the course of any one."""

import sys
from contextlib import contextmanager

_APART = 100_003  # so that no two sets share a seed


class Seeds:
    """What is asserted under `mostly` must hold for most of the seeds, and all else for each.

        for seed in seeds:
            with seeds.mostly():
                assert search(seed).best < 1e-8

    It stops as soon as the majority is decided. A check that holds for 19 seeds in 20 fails once
    in 900 sets of five.
    """

    def __init__(self, count=5):
        self._majority, self._held, self._missed = count // 2 + 1, 0, []

    def __iter__(self):
        while self._held < self._majority:
            yield (seed := self._held + len(self._missed) + 1)
            assert self._held + len(self._missed) == seed, "judge each seed once, under `mostly`"
            assert len(self._missed) < self._majority, "\n".join(self._missed)

    @contextmanager
    def mostly(self):
        try:
            yield
        except AssertionError as error:
            self._missed.append(f"seed {self._held + len(self._missed) + 1}: {error}")
        else:
            self._held += 1


def use_seed_set(number):
    """Give every search, and all made-up data, other seeds. It holds in this process alone."""
    import numpy as np

    from asktell.optimizer.engine import Engine

    build, default_rng = Engine.build.__func__, np.random.default_rng

    def shifted(seed):
        return seed + number * _APART if type(seed) is int and 0 <= seed < 2**52 else seed

    def reseeded(cls, algorithm, bounds, budget, seed, *others, **facts):
        return build(cls, algorithm, bounds, budget, shifted(seed), *others, **facts)

    def generator(seed=None):
        in_a_test = sys._getframe(1).f_globals["__name__"].startswith("tests.")
        return default_rng(shifted(seed) if in_a_test else seed)

    Engine.build, np.random.default_rng = classmethod(reseeded), generator
