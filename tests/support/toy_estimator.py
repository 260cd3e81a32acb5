"""A small estimator with the shape of the real ones: rounds of pure tasks, each fed by the round before."""

import os
import sys
import time
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mscore.run.runner import Runner

ROUNDS, CHAINS = 30, 4
PAUSE = 0.05 if __name__ == "__main__" else 0.0  # run as a script, it is slow enough to be killed
calls = []


def step(state, seed):
    calls.append(seed)
    time.sleep(PAUSE)
    moved = np.tanh(state @ state.T @ state) + np.random.default_rng(seed).standard_normal(state.shape)
    return np.asfortranarray(moved), moved.sum()


def die_once(marker, value):
    """End this process without warning, the first time that it is called."""
    if not marker.exists():
        marker.touch()
        os._exit(1)
    return value


@dataclass
class Toy:
    level: float = 1.0
    text: str = "model text"
    name = "Toy [bold]"

    def to_record(self):
        return {"text": self.text}, {"data": pd.DataFrame({"y": [self.level]})}

    def fit(self, *, seed=0, **running):
        states = [np.full((8, 5), self.level)] * CHAINS
        with Runner(self, {"seed": seed}, **running) as run:
            for turn in range(ROUNDS):
                run.status("Sampling", turn, ROUNDS)
                results = run.map(step, [(s, (seed, turn, chain)) for chain, s in enumerate(states)])
                states = [state / (1 + abs(results[0][1])) for state, _ in results]
        return np.array(states)


if __name__ == "__main__":
    Toy().fit(checkpoint=sys.argv[1], jobs=2)
