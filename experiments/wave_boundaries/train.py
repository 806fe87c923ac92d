"""Rebuild the weights of ``delineate``.

    pip install 'ecg-workbench[train]'
    python -m workbench_experiments.wave_boundaries.train DATA . --hold-out
    python -m workbench_experiments.wave_boundaries.train DATA resources/delineate --start network.npz --steps 1200

DATA has the folders ludb, qtdb, mitdb and nstdb. No test record is opened.
"""

import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from workbench.dsp import Floats, Integers
from workbench_plugins.delineate.network import FORMAT_VERSION, PLACES, SAMPLES_PER_PLACE, WEIGHTS_FILE
from workbench_plugins.delineate.points import POINTS
from workbench_plugins.delineate.windows import SAMPLES_BEFORE_BEAT, WINDOW_FS_HZ, Windows, cut_windows

from ..databases import data_parser
from .augmentation import Augmenter
from .model import Network
from .records import RHYTHM_TRAINING, SETS, read_marked
from .rhythms import rhythm_strips
from .strips import SOMEWHERE, STRIP_FS_HZ, Strip, strips_of

_SEED = 0
_STEPS = 7000
_BATCH_BEATS = 64
_POOL_STRIPS = 300  # their beats are shuffled together
_LEARNING_RATE = 6e-3
_GOING_ON_LEARNING_RATE = 6e-4
_WARM_UP_SHARE = 0.05
_WEIGHT_DECAY = 0.05
_LARGEST_GRADIENT = 2.0
_TARGET_SD_PLACES = (0.8, 0.7, 0.8, 0.6, 0.6, 0.6, 1.2, 0.8, 1.1)  # by point; the marks are no more exact
_POINT_WEIGHTS = (1.0, 0.5, 1.0, 1.5, 0.3, 1.5, 0.5, 0.5, 1.5)
_INSIDE_WEIGHT = 3.0
_QTDB_REPEATS = 3  # it has few marked beats, and is the only other equipment
_LONE_SHARE = 0.1
_LONE_SECONDS_BEFORE = (0.25, 0.7)
_LONE_SECONDS_AFTER = (0.45, 1.0)
_STEPS_PER_REPORT = 500
_CREDIT = (
    "Trained on the Lobachevsky University Electrocardiography Database (Kalyakulina et al.) and the QT Database "
    "(Laguna et al.), with rhythms from the MIT-BIH Arrhythmia Database (Moody and Mark) and noise from the MIT-BIH "
    "Noise Stress Test Database (Moody, Muldrow and Mark), all from PhysioNet. "
    "The marks and labels are the work of those databases' cardiologists."
)


def batches(strips: Sequence[Strip], augmenter: Augmenter, random: np.random.Generator) -> Iterator[tuple[Any, Any]]:
    """Endless pairs of the network's inputs and the places of the points."""
    while True:
        inputs = []
        targets = []
        for number in random.integers(len(strips), size=_POOL_STRIPS):
            strip = augmenter.vary(strips[number])
            beats = np.rint(strip.beats * STRIP_FS_HZ).astype(np.int64)
            windows = _windows_of(strip.samples, beats, random)
            samples = (strip.points - beats[:, None] / STRIP_FS_HZ) * WINDOW_FS_HZ + SAMPLES_BEFORE_BEAT
            is_taught = windows.is_readable & ~np.isnan(samples).all(axis=1)
            inputs.append(windows.inputs[is_taught])
            targets.append(samples[is_taught] / SAMPLES_PER_PLACE)
        all_inputs = torch.from_numpy(np.concatenate(inputs))
        all_targets = torch.from_numpy(np.concatenate(targets).astype(np.float32))
        order = random.permutation(len(all_inputs))
        for chosen in order[: len(order) // _BATCH_BEATS * _BATCH_BEATS].reshape(-1, _BATCH_BEATS):
            yield all_inputs[chosen], all_targets[chosen]


def _windows_of(samples: Floats, beats: Integers, random: np.random.Generator) -> Windows:
    """Now and then each beat stands alone, and may be cut short, as a median beat is."""
    if random.random() >= _LONE_SHARE:
        return cut_windows(samples, STRIP_FS_HZ, beats)
    before = round(random.uniform(*_LONE_SECONDS_BEFORE) * STRIP_FS_HZ)
    after = round(random.uniform(*_LONE_SECONDS_AFTER) * STRIP_FS_HZ)
    padded = np.pad(samples, (before, after), constant_values=np.nan)
    lone = [cut_windows(padded[beat : beat + before + after], STRIP_FS_HZ, np.array([before])) for beat in beats]
    return Windows(*map(np.concatenate, zip(*lone, strict=True)))


def loss_of(outputs: Any, targets: Any) -> Any:
    """Cross-entropy over a point's places and its absence, and over what is inside a wave. NaN counts for nothing."""
    scores = outputs[:, : len(POINTS)]
    places = torch.arange(PLACES)
    is_known = ~targets.isnan()
    is_present = targets.isfinite()
    centres = torch.where(is_present, targets, 0).clamp(0, PLACES - 1)[..., None]
    distances = (places - centres) / torch.tensor(_TARGET_SD_PLACES)[:, None]
    wanted = torch.softmax(-0.5 * distances.square().clamp(max=60), dim=-1)
    log_odds = scores.logsumexp(dim=-1)
    is_somewhere = targets == SOMEWHERE
    losses = functional.softplus(log_odds) - is_present * (wanted * scores).sum(dim=-1) - is_somewhere * log_odds
    point_loss = (losses * is_known * torch.tensor(_POINT_WEIGHTS)).mean()

    is_inside = (places >= centres[:, 0::3]) & (places <= centres[:, 2::3]) & is_present[:, 0::3, None]
    inside_losses = functional.binary_cross_entropy_with_logits(
        outputs[:, len(POINTS) :], is_inside.float(), reduction="none"
    )
    has_known_ends = is_known[:, 0::3] & is_known[:, 2::3] & ~is_somewhere[:, 0::3]
    return point_loss + _INSIDE_WEIGHT * (inside_losses.mean(dim=-1) * has_known_ends).mean()


def train(data: Path, records: Sequence[str], steps: int, in_bfloat16: bool, start: Path | None) -> Network:
    torch.manual_seed(_SEED)
    torch.set_num_threads(1)
    random = np.random.default_rng(_SEED)
    strips = [strip for name in records for strip in strips_of(read_marked(data, name))]
    strips += [strip for strip in strips if not strip.is_ludb] * (_QTDB_REPEATS - 1)
    strips += [strip for name in RHYTHM_TRAINING for strip in rhythm_strips(data, name, random)]
    network = Network()
    if start:
        with np.load(start) as stored:
            network.take(stored)
    network.to(memory_format=torch.channels_last)
    rate = _GOING_ON_LEARNING_RATE if start else _LEARNING_RATE
    optimiser = torch.optim.AdamW(network.parameters(), rate, weight_decay=_WEIGHT_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, steps, pct_start=_WARM_UP_SHARE)
    losses = []
    source = batches(strips, Augmenter(data, random), random)
    for step, (inputs, targets) in zip(range(1, steps + 1), source, strict=False):
        with torch.autocast("cpu", torch.bfloat16, enabled=in_bfloat16):
            outputs = network(inputs)
        loss = loss_of(outputs.float().contiguous(), targets)
        optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), _LARGEST_GRADIENT, foreach=True)
        optimiser.step()
        schedule.step()
        losses.append(loss.item())
        if step % _STEPS_PER_REPORT == 0 or step == 1:
            print(f"step {step}: loss {np.mean(losses):.3f} after {time.process_time():.0f} s", flush=True)
            losses.clear()
    return network


def main() -> None:
    parser = data_parser(
        "Rebuild the weights of the network that finds wave boundaries.", "ludb", "qtdb", "mitdb", "nstdb"
    )
    parser.add_argument("out", type=Path, help="the folder for the weights")
    parser.add_argument("--steps", type=int, default=_STEPS)
    parser.add_argument("--hold-out", action="store_true", help="leave the validation records out, to make a choice")
    parser.add_argument("--start", type=Path, help="the weights to go on from")
    parser.add_argument("--bfloat16", action="store_true", help="faster on a processor that has such arithmetic")
    options = parser.parse_args()
    records = SETS["training"] if options.hold_out else SETS["training"] + SETS["validation"]
    network = train(options.data, records, options.steps, options.bfloat16, options.start)
    unfinished = options.out / f"unfinished.{WEIGHTS_FILE}"
    np.savez_compressed(
        unfinished, version=FORMAT_VERSION, credit=_CREDIT, records=records + RHYTHM_TRAINING, **network.arrays()
    )
    unfinished.replace(options.out / WEIGHTS_FILE)


if __name__ == "__main__":
    main()
