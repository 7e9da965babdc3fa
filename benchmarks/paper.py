"""Repeat the paper's experiments, and plot them into benchmarks/results.

paper.py [table] [phase] [scaling] [convergence] [--trials N] [--video FILE]
"""

import argparse
import time
from pathlib import Path

import av
import matplotlib.pyplot as plt
import numpy as np
from rpca import RobustPCA

import ircur
from support.paper import literal_ircur, relative_error, synthetic

RESULTS = Path(__file__).parent / "results"
VARIANTS = {"IRCUR-F": False, "IRCUR-R": True}


def seconds(function, *args, repeats=1, **kwargs):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function(*args, **kwargs)
        times.append(time.perf_counter() - start)
    return min(times)


def acc_alt_proj(D, rank, max_iter=100):
    model = RobustPCA(n_components=rank, gamma=0.65, tol=1e-5, max_iter=max_iter, verbose=False)
    model.fit(D.astype(float))
    return model


def video_like(pixels, frames):
    """A scene under two changing lights, with noise, and objects over 5% of each frame."""
    rng = np.random.default_rng(0)
    lights = rng.uniform(20, 110, (pixels, 2)).astype(np.float32)
    D = np.empty((pixels, frames), np.uint8)
    for j in range(frames):
        column = lights @ [1 + 0.1 * np.sin(j / 40), 0.6 + 0.4 * np.cos(j / 90)] + rng.normal(0, 2, pixels)
        first = rng.integers(pixels)
        column[first : first + pixels // 20] = rng.integers(256)
        D[:, j] = column.clip(0, 255)
    return D


def recorded(video):
    """Each grey frame is a column, as in the paper."""
    with av.open(str(video)) as container:
        return np.stack([frame.to_ndarray(format="gray").ravel() for frame in container.decode(video=0)], 1)


def table(args):
    matrices = {"generated": video_like(81_920, 1000)}
    matrices |= {args.video.stem: recorded(args.video)} if args.video else {}
    figure, axes = plt.subplots(1, len(matrices), figsize=(11, 3.5), layout="constrained", squeeze=False)
    for plot, (title, D) in zip(axes[0], matrices.items(), strict=True):
        shape = D.shape
        times = {"AccAltProj": seconds(acc_alt_proj, D, 2)}
        for name, resample in VARIANTS.items():
            literal = times[f"literal {name}"] = seconds(literal_ircur, D, 2, 255, resample, repeats=2)
            ours = times[name] = seconds(ircur.decompose, D, 2, resample=resample, repeats=5)
            print(
                f"{title} {shape} {name}: {ours * 1e3:.0f} ms, {literal / ours:.1f}× the literal algorithm, "
                f"{times['AccAltProj'] / ours:.0f}× AccAltProj ({times['AccAltProj']:.1f} s)"
            )
        plot.barh(list(times), list(times.values()), log=True)
        plot.set(title=f"{title}, {shape[0]:,} × {shape[1]:,}", xlabel="seconds")
    return figure


def phase(args):
    trials = args.trials
    constants, alphas = [1, 2, 3, 4, 5], [0.1, 0.3, 0.5, 0.7, 0.9]
    figure, axes = plt.subplots(2, 3, figsize=(11, 6), layout="constrained")
    for plots, rank in zip(axes.T, [5, 10, 20], strict=True):
        recovered = np.zeros((2, len(alphas), len(constants)))
        for a, trial in np.ndindex(len(alphas), trials):
            D, L = synthetic(1000, rank, alphas[a], seed=trial)
            for resample, c in np.ndindex(2, len(constants)):
                parts = ircur.decompose(D, rank, resample=bool(resample), sampling=constants[c], seed=trial)
                recovered[resample, a, c] += (relative_error(parts.low_rank(), L) <= 1e-3) / trials
        for plot, name, shares in zip(plots, VARIANTS, recovered, strict=True):
            plot.pcolormesh(constants, alphas, shares, cmap="gray", vmin=0, vmax=1)
            plot.set(title=f"{name}, rank {rank}", xlabel="sampling constant", ylabel="share of outliers")
            print(
                f"{name}, rank {rank}: recovered at c = 4",
                dict(zip(alphas, shares[:, 3].tolist(), strict=True)),
            )
    return figure


def scaling(_):
    figure, plot = plt.subplots(layout="constrained")
    sizes, times = [1000, 2000, 4000, 8000], {}
    for n in sizes:
        D, _ = synthetic(n)
        for name, resample in VARIANTS.items():
            times.setdefault(name, []).append(seconds(ircur.decompose, D, 5, resample=resample, repeats=2))
        times.setdefault("AccAltProj", []).append(seconds(acc_alt_proj, D, 5))
    for name, values in times.items():
        plot.loglog(sizes, values, "o-", label=name)
        print(name, "seconds at n =", sizes, np.round(values, 2))
    plot.set(xlabel="n", ylabel="seconds")
    plot.legend()
    return figure


def convergence(_):
    figure, plot = plt.subplots(layout="constrained")
    D, L = synthetic(4000)
    ircur.decompose(D, 5)
    solvers = {
        "IRCUR-F": lambda k: ircur.decompose(D, 5, resample=False, max_iter=k),
        "IRCUR-R": lambda k: ircur.decompose(D, 5, max_iter=k),
        "AccAltProj": lambda k: acc_alt_proj(D, 5, k),
    }
    for name, solve in solvers.items():
        points = []
        for iterations in range(2, 30, 5):
            start = time.perf_counter()
            result = solve(iterations)
            spent = time.perf_counter() - start
            estimate = result.low_rank_ + result.mean_ if name == "AccAltProj" else result.low_rank()
            points.append((spent, relative_error(estimate, L)))
        plot.loglog(*zip(*points, strict=True), "o-", label=name)
        print(f"{name}: error {points[-1][1]:.1e} after {points[-1][0]:.2f} s")
    plot.set(xlabel="seconds", ylabel="relative error of L")
    plot.legend()
    return figure


if __name__ == "__main__":
    experiments = {experiment.__name__: experiment for experiment in (table, phase, scaling, convergence)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(experiments))
    parser.add_argument("--trials", type=int, default=3, help="for each cell of the phase transition")
    parser.add_argument(
        "--video", type=Path, help="a recording for the table, such as the paper's restaurant"
    )
    args = parser.parse_args()
    RESULTS.mkdir(exist_ok=True)
    for name in args.names:
        experiments[name](args).savefig(RESULTS / f"{name}.png")
