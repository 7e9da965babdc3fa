"""These need PyTorch, so `make test-training` runs them, and CI does not."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest
import torch

from ircur.stream.foreground.features import FEATURES, ONE
from ircur.stream.foreground.network import ANSWERS, trained_weights
from ircur.stream.foreground.network import Network as Kernels
from ircur.stream.frames.clock import Tick
from ircur.stream.segmentation.segmenter import Segmenter
from ircur.stream.segmentation.stages import Stages
from ircur.stream.settings import Settings
from training import examples, suite
from training.examples import LAYOUT, PLACES, TILES
from training.kinds import KINDS
from training.network import Network
from training.replay import Batch
from training.run import OtherRunError, Recipe, Run
from training.scenes import clip
from training.scripts import short_script
from training.student import Student

TINY = Recipe(seed=3, rounds=4, clips=4, batches=3)


@pytest.mark.parametrize("name", KINDS)
def test_a_seed_fixes_a_clip_and_its_frames_differ(name):
    first, again = (
        np.array([shot.frame.y for shot in clip(np.random.default_rng(1), KINDS[name], short_script)])
        for _ in range(2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first[0], first[-1])


def test_the_network_in_pytorch_answers_as_the_kernels_do():
    stages = Stages(classifier=partial(Student, weights=trained_weights()))
    segmenter = Segmenter(LAYOUT, Settings(), None, stages)
    for number, shot in enumerate(clip(np.random.default_rng(0), KINDS["a crowd"], short_script)):
        tick = Tick(number / 10, 0.1, elapsed=number / 10)
        segmenter.segment(shot.frame, tick, -1, np.zeros(LAYOUT.frame, np.uint8))
    snapshot = segmenter.classifier.snapshot()
    example = examples._example(snapshot, segmenter, segmenter.background.luma, shot.explain())
    assert 0 < len(example.tiles) < TILES**2

    network = Network()
    with torch.no_grad():
        ours = network(Batch.of([example])).numpy()
    theirs = Kernels(LAYOUT, network.exported()).answer(segmenter.classifier._features, snapshot.blocks) / ONE
    # The two list their cells in other orders.
    ours = np.sort(ours.reshape(-1, ANSWERS, 4).swapaxes(0, 1).reshape(ANSWERS, -1))
    theirs = np.sort(theirs[: len(snapshot.blocks)].swapaxes(0, 1).reshape(ANSWERS, -1))
    assert np.abs(ours - theirs).max() < ours.std(axis=1).min() / 4


def as_pictures(example):
    cells = np.zeros((TILES**2, PLACES, PLACES, 2, 2, FEATURES + ANSWERS), np.int8)
    cells[example.tiles, ..., :FEATURES] = example.features.reshape(-1, PLACES, PLACES, 2, 2, FEATURES)
    answers = example.answers.reshape(-1, PLACES, PLACES, ANSWERS, 2, 2)
    cells[example.tiles, ..., FEATURES:] = np.moveaxis(answers, 3, -1)
    by_row = cells.reshape(TILES, TILES, *cells.shape[1:]).transpose(0, 2, 4, 1, 3, 5, 6)
    return by_row.reshape(*LAYOUT.inner, -1)


def test_a_mirrored_example_is_its_picture_from_right_to_left():
    example = examples.examples((0, 0, 1), trained_weights())[-1]
    assert not np.array_equal(as_pictures(example), as_pictures(example)[:, ::-1])
    assert np.array_equal(as_pictures(example.mirrored()), as_pictures(example)[:, ::-1])


def test_a_run_that_was_stopped_ends_with_the_same_weights(tmp_path):
    whole = Run(TINY, tmp_path / "whole")
    assert len(list(whole.rounds(cores=2))) == TINY.rounds
    rounds = Run(TINY, tmp_path / "stopped").rounds(cores=1)
    next(rounds), next(rounds)
    rounds.close()

    resumed = Run(TINY, tmp_path / "stopped")
    assert len(list(resumed.rounds(cores=1))) == TINY.rounds - 2
    assert np.array_equal(resumed.history, whole.history)
    assert not np.array_equal(whole.history[0], whole.history[-1])
    with pytest.raises(OtherRunError, match="Delete it"):
        Run(TINY._replace(seed=4), tmp_path / "stopped")


def test_the_weights_are_replaced_only_by_a_run_that_has_finished(tmp_path):
    output = tmp_path / "weights.npy"
    output.write_bytes(b"as shipped")
    command = [sys.executable, "-m", "training", "--rounds=2", f"--folder={tmp_path}", f"--output={output}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline().startswith("round 1 of 2")
        assert output.read_bytes() == b"as shipped"
        assert process.wait() == 0
    assert np.load(output).shape == trained_weights().shape


def test_the_suite_prefers_trained_weights_to_none():
    trained, blind = suite.play("traffic", 0, [trained_weights(), np.zeros_like(trained_weights())])
    assert trained[0] > blind[0] + 0.5
