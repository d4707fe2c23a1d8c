import numpy as np
import pytest
import torch

from benchmarks.folds import FOLD_OF, FOLDS
from comic_engine.methods.adaptive.channels import MAPS, NUMBERS
from comic_engine.methods.adaptive.evidence import Measured
from comic_engine.methods.adaptive.network import SceneNetwork
from comic_engine.methods.adaptive.regression import CLASSES
from comic_engine.methods.adaptive.trained import Trained
from training.batches import UNCHANGED, make_batch
from training.dataset import Stored, read_shards, write_shard
from training.network import Network, Swap
from training.optimisation import _loss, optimise
from training.simulation.episodes import draw_episode
from training.unmarked_change import with_unmarked_change


@pytest.fixture(scope="module")
def episodes(tmp_path_factory):
    path = tmp_path_factory.mktemp("episodes") / "shard.npy"
    write_shard(path, [], 64, range(12))
    return read_shards([path])


@pytest.fixture(scope="module")
def batch(episodes):
    return make_batch(np.random.default_rng(0), episodes)


@pytest.fixture
def network():
    torch.manual_seed(0)
    network = Network().eval()
    for parameter in network.parameters():
        parameter.data += 0.05 * torch.randn_like(parameter)
    return network


def test_the_numpy_network_answers_as_the_torch_one(network, batch):
    with torch.no_grad():
        change, covers, _ = network(*batch.inputs)
    assert change.std() > 0.1
    for index, (maps, detail, cells, numbers) in enumerate(zip(*batch.inputs)):
        planes, detail = (part.permute(2, 0, 1).numpy() for part in (maps, detail))
        offered = {number: plane for number, plane in enumerate(planes) if plane.any()}
        window = Measured(offered, detail, cells.numpy())
        fitted, answer = SceneNetwork.fit(network.arrays(), window, numbers.numpy())
        assert np.abs(answer.change - change[index].numpy()).max() < 1e-3
        expected = covers[index].permute(2, 0, 1).numpy()
        assert np.abs(answer.covers.reshape(expected.shape) - expected).max() < 1e-3
        assert np.array_equal(fitted.answer(window).change, answer.change)


def test_the_network_treats_the_two_dates_alike(network, batch):
    def swapped(values, layout):
        swap = Swap.of(layout)
        return values[..., swap.order] * torch.tensor(swap.signs)

    maps, detail, cells, numbers = batch.inputs
    cells = cells % CLASSES * CLASSES + cells // CLASSES
    with torch.no_grad():
        other = network(swapped(maps, MAPS), detail.flip(-1), cells, swapped(numbers, NUMBERS))
        assert (other[0] - network(*batch.inputs)[0]).abs().max() < 1e-3


def test_the_shipped_weights_fit_the_network_that_is_trained(network):
    shapes = {name: array.shape for name, array in Trained.load().weights.items()}
    assert shapes == {name: array.shape for name, array in network.arrays().items()}


def test_a_few_steps_lower_the_loss(network, episodes, batch):
    before = _loss(network, batch).item()
    trained = optimise(network, episodes, episodes, steps=15, rate=0.03, seed=0)
    assert _loss(trained, batch).item() < 0.85 * before


def test_only_like_pairs_without_an_event_are_model_labelled(episodes):
    def teacher(maps, detail, *_):
        return [torch.ones(detail.shape[:3])]

    record = np.array([episodes[0].record])[0]
    record["maps"] = 0
    record["maps"][8:12, 8:12, MAPS.index("pooled_residual", 1)] = 100
    record["numbers"][NUMBERS.index("comparable")] = 1
    assert with_unmarked_change(teacher, Stored(record, False)).unmarked is None
    record["group"] = UNCHANGED
    marked = with_unmarked_change(teacher, Stored(record, False)).unmarked
    assert marked[16:24, 16:24].all()
    assert not marked[32:].any()
    record["numbers"][NUMBERS.index("comparable")] = 0
    assert with_unmarked_change(teacher, Stored(record, False)).unmarked is None


def test_the_seed_fixes_an_episode():
    first, again, other = (
        draw_episode(np.random.default_rng(seed), [], 64).pictures[0].values for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_each_pair_is_in_one_fold():
    assert len(" ".join(line for fold in FOLDS for line in fold).split()) == len(FOLD_OF)
