"""Train the classifier from nothing, on generated scenes. A run that was stopped goes on where it was."""

import argparse
import os
import sys
from pathlib import Path

import numpy as np

from ircur.core.atomic_files import replacing
from training.run import OtherRunError, Recipe, Run

ROUNDS = 200
SHIPPED = Path(__file__).parents[1] / "stream/foreground/weights.npy"


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rounds", type=positive, default=ROUNDS)
    parser.add_argument("--averaged", type=positive, default=1, help="give the mean of so many last rounds")
    parser.add_argument("--cores", type=positive, default=len(os.sched_getaffinity(0)))
    parser.add_argument("--folder", type=Path, help="where the run keeps its progress")
    parser.add_argument("--output", type=Path, default=SHIPPED)
    options = parser.parse_args()

    folder = options.folder or Path(f"build/training/seed-{options.seed}-rounds-{options.rounds}")
    try:
        run = Run(Recipe(options.seed, options.rounds), folder)
        for line in run.rounds(options.cores):
            print(line, flush=True)
    except OtherRunError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("Stopped. The same command goes on from the last whole round.")
    with replacing(options.output) as draft, draft.open("wb") as file:
        np.save(file, np.mean(run.history[-options.averaged :], axis=0))
    print(f"Wrote {options.output}. {folder} is no longer needed.")


if __name__ == "__main__":
    main()
