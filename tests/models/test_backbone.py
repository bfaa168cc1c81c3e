"""torchvision's networks, each held against the library's own copy."""

import logging
import re

import pytest
import torch
import torchvision
from safetensors.torch import save_file
from torch import nn

from seizure_exp.errors import UserError
from seizure_exp.models.backbone import Backbone
from seizure_exp.training.learner import Task
from tests.models.test_contract import CPU, fitting, task_and_examples

# The smallest network of each family, and an image size that it reads.
FAMILIES = {
    "alexnet": 64,
    "convnext_tiny": 32,
    "densenet121": 32,
    "efficientnet_b0": 32,
    "googlenet": 32,
    "inception_v3": 75,
    "maxvit_t": 224,
    "mnasnet0_5": 32,
    "mobilenet_v2": 32,
    "mobilenet_v3_small": 32,
    "regnet_y_400mf": 32,
    "resnet18": 32,
    "shufflenet_v2_x0_5": 32,
    "squeezenet1_1": 32,
    "swin_t": 32,
    "vgg11": 32,
    "vit_b_32": 224,
}
pytestmark = pytest.mark.filterwarnings("ignore:The default weight initialization")


def backbone(name, weights=None):
    size = FAMILIES[name]
    return Backbone(Task({"image": (1, 3, size, size)}, 2), name, weights, size)


def in_published_spelling(state):
    """DenseNet's files say `norm.1` for `norm1`, and are older than `num_batches_tracked`."""
    if "features.norm0.weight" not in state:
        return state
    return {
        re.sub(r"(denselayer\d+\.(?:norm|conv))([12])", r"\1.\2", key): tensor
        for key, tensor in state.items()
        if "num_batches" not in key
    }


def publish(monkeypatch, state):
    """Have torchvision find this state dict in place of any download."""
    monkeypatch.setattr("torchvision.models._api.load_state_dict_from_url", lambda *_, **__: state)


def features_of(library_network, images):
    """What its last linear layer is given, or its output if it has none."""
    layers = [layer for layer in library_network.modules() if isinstance(layer, nn.Linear)]
    given = []
    if layers:
        layers[-1].register_forward_pre_hook(lambda _, inputs: given.extend(inputs))
    output = library_network.eval()(images)
    return given[0] if given else output


@pytest.fixture
def quick_building(monkeypatch):
    """Tile a few random numbers, as drawing each weight takes most of these tests' time."""
    torch.manual_seed(0)

    def fill(tensor, *_, **__):
        if not tensor.is_meta:
            spread = (2 * len(tensor) / tensor.numel()) ** 0.5
            pattern = torch.randn(1009) * spread
            pattern -= pattern.mean()  # tiled, a negative mean can silence a whole layer of ReLUs
            tensor.data.view(-1).copy_(pattern.repeat(tensor.numel() // 1009 + 1)[: tensor.numel()])
        return tensor

    for name in (
        "kaiming_normal_",
        "kaiming_uniform_",
        "normal_",
        "trunc_normal_",
        "xavier_uniform_",
    ):
        monkeypatch.setattr(nn.init, name, fill)


@pytest.mark.parametrize("name", FAMILIES)
@torch.no_grad()
def test_published_weights_give_the_librarys_own_features(name, monkeypatch, quick_building):
    publish(monkeypatch, in_published_spelling(torchvision.models.get_model(name).state_dict()))
    network = backbone(name, "DEFAULT").eval()
    network._start_from("DEFAULT")
    images = torch.randn(1, 3, FAMILIES[name], FAMILIES[name])
    expected = features_of(torchvision.models.get_model(name, weights="DEFAULT"), images)
    assert expected.std() > 0
    tolerance = 1e-4 * expected.abs().max().item()
    torch.testing.assert_close(network.features(images[:, None]), expected, rtol=0, atol=tolerance)

    network.restore(network.state())
    assert network.train().to("meta")(torch.empty(2, *network.shape, device="meta")).shape == (2, 2)


@pytest.mark.parametrize(
    ("name", "file"),
    [("densenet121", "a.pth"), ("mnasnet0_5", "a.pth"), ("mnasnet0_5", "a.safetensors")],
)
def test_a_local_file_for_other_classes_is_taken_whole(name, file, quick_building, caplog):
    state = torchvision.models.get_model(name, num_classes=7).state_dict()
    save = save_file if file.endswith("safetensors") else torch.save
    save(in_published_spelling(state), file)
    network = backbone(name, file)
    with caplog.at_level(logging.WARNING):
        network._start_from(file)
    assert all(torch.equal(value, state[key]) for key, value in network.trunk.state_dict().items())
    assert not caplog.text


def test_a_file_of_another_network_is_refused_or_its_spare_layers_are_named(quick_building, caplog):
    torch.save(torchvision.models.resnet34().state_dict(), "deeper.pth")
    backbone("resnet18")._start_from("deeper.pth")
    assert "not in resnet18, and are left out: layer1.2.conv1.weight" in caplog.text
    with pytest.raises(UserError, match=r"deeper\.pth cannot be loaded: it lacks .*mnasnet0_5"):
        backbone("mnasnet0_5")._start_from("deeper.pth")


@pytest.mark.parametrize("name", ["mnasnet0_5", "googlenet"])
def test_a_fitted_network_is_restored_without_its_starting_file(name, quick_building):
    torch.save(torchvision.models.get_model(name).state_dict(), "start.pth")
    task, examples = task_and_examples()
    fitted, restored = Backbone(task, name, "start.pth", 32), Backbone(task, name, "gone.pth", 32)
    fitted.fit(examples, examples, fitting(epochs=1, keep="best", precision="32"))
    restored.restore(fitted.state())
    torch.testing.assert_close(restored.predict(examples, CPU), fitted.predict(examples, CPU))
    assert getattr(restored.trunk, "transform_input", False) == (name == "googlenet")


@pytest.mark.parametrize("name", ["googlenet", "inception_v3"])
@torch.no_grad()
def test_a_model_saved_with_auxiliary_heads_predicts_as_it_did(name, quick_building):
    """Releases up to e74d8b9 saved those heads, and never transformed the input."""
    trunk = torchvision.models.get_model(name).eval()
    trunk.fc = nn.Identity()
    network = backbone(name, "DEFAULT").eval()
    saved = {key: value for key, value in network.state().items() if key.startswith(("head", "sc"))}
    network.restore(saved | trunk.state_dict(prefix="trunk."))
    images = torch.randn(2, 3, FAMILIES[name], FAMILIES[name])
    assert torch.equal(network.features(images[:, None]), trunk(images))


def test_a_transformer_is_built_for_the_image_size_of_its_published_weights():
    task = Task({"image": (1, 3, 32, 32)}, 2)
    with torch.device("meta"):
        network = Backbone(task, "vit_b_16", "IMAGENET1K_SWAG_E2E_V1", min_size=384)
    assert network.trunk.encoder.pos_embedding.shape[1] == (384 // 16) ** 2 + 1
