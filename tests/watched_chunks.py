"""A lazy volume that records who computes its chunks, and can stop one of them once."""

import os
from pathlib import Path

import numpy as np
from known_volumes import known_volume


def watched(log, at=None, signal=None):
    """48 chunks. Each adds its process to `log`; the `at`-th is stopped by Ctrl-C or `signal`."""
    iron = known_volume(shape=(12, 8, 4), chunks=(1, 2, 4))["iron"]
    data = iron.data.map_blocks(_compute, str(log), at, signal, meta=np.empty((0, 0, 0)))
    return iron.copy(data=data).to_dataset()


def _compute(block, log, at, signal):
    log = Path(log)
    with log.open("a") as file:
        print(os.getpid(), file=file)
    stopped = log.with_suffix(".stopped")
    if at and len(log.read_text().split()) >= at and not stopped.exists():
        stopped.touch()
        if signal is None:
            raise KeyboardInterrupt
        os.kill(os.getpid(), signal)
    return np.sqrt(block)
