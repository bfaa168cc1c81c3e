import re

from omegaconf import OmegaConf

from seizure_exp.core.settings import flattened
from tests.running import REPOSITORY


def test_the_manual_lists_exactly_the_keys_of_the_main_config():
    page = (REPOSITORY / "docs/configuration.md").read_text()
    listed = set()
    for cell in re.findall(r"^\| (`.*?) \|", page.partition("## Keys")[2], re.MULTILINE):
        first, *others = re.findall(r"`(.*?)`", cell)
        parent = first.rpartition(".")[0]
        listed |= {first, *(parent + key if key[0] == "." else key for key in others)}
    listed = {key for key in listed if not key.startswith("hydra.")}

    config = OmegaConf.to_container(OmegaConf.load(REPOSITORY / "conf/config.yaml"))
    del config["defaults"], config["hydra"]
    starred = {key: re.sub(r"\w+$", "*", key) for key in flattened(config)}
    assert {star if star in listed else key for key, star in starred.items()} == listed
