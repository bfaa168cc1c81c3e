"""All checks in order, with the encoders and models that the configuration offers."""

from collections.abc import Callable, Generator, Iterator, Sequence
from functools import partial
from importlib import resources
from importlib.util import find_spec
from pathlib import Path

from seizure_exp.api.composition import CONFIG_PACKAGE, compose_run
from seizure_exp.core.components import Spec, validated
from seizure_exp.core.extras import extras_needed
from seizure_exp.core.settings import Settings
from seizure_exp.diagnostics.findings import Finding, checked
from seizure_exp.errors import UserError

Section = tuple[str, Iterator[Finding]]  # its findings are made as they are read
Options = dict[str, Spec | UserError]  # each choice of a group, or why it does not compose


def checkup(overrides: Sequence[str], config_dir: Path | None) -> Generator[Section, None, None]:
    """Each section's title and findings, for a run with these overrides."""
    invocation, _ = compose_run(overrides, config_dir)
    settings = validated(Settings, invocation.config, "")
    import torch

    from seizure_exp.diagnostics import agreement, machine
    from seizure_exp.diagnostics.compiling import compiling_ahead
    from seizure_exp.training.devices import autocast_type, choose_device

    yield "Versions", machine.check_versions()
    yield "Devices", machine.check_devices(settings.trainer.device)
    yield "Storage", machine.check_storage(settings)
    try:
        device = choose_device(settings.trainer.device)
    except UserError as error:
        yield "Encoders and models", iter([Finding("device", "FAILED", str(error))])
        return

    def offered(group: str) -> Options:
        if group in invocation.overridden:  # the user asks about this one alone
            return {invocation.choices[group]: invocation.config[group]}
        return _options(group, config_dir)

    encoders, half = offered("encoder"), autocast_type(settings.trainer.precision, device)
    precision = str(half or torch.float32).removeprefix("torch.")
    with compiling_ahead([spec for spec in encoders.values() if isinstance(spec, dict)]):
        yield (
            f"Models on {device}, trained in {precision}: relative distance from the plain CPU",
            _each(offered("model"), lambda spec: agreement.check_model(spec, settings, device)),
        )
        yield (
            "Encoders: relative distance from single windows on the CPU",
            _each(encoders, lambda spec: agreement.check_encoder(spec, device)),
        )


def _options(group: str, config_dir: Path | None) -> Options:
    """Ours, and the user's own."""
    folders = [Path(str(resources.files(CONFIG_PACKAGE))), *filter(None, [config_dir])]
    names = {file.stem for folder in folders for file in folder.glob(f"{group}/*.yaml")}
    options: Options = {}
    for name in sorted(names):
        try:
            options[name] = compose_run([f"{group}={name}"], config_dir)[0].config[group]
        except UserError as error:
            options[name] = error
    return options


def _each(options: Options, check: Callable[[Spec], str]) -> Iterator[Finding]:
    for name, spec in options.items():
        if isinstance(spec, UserError):
            yield Finding(name, "FAILED", str(spec))
        elif missing := [extra for extra in extras_needed(spec) if not find_spec(extra)]:
            yield Finding(name, "skipped", f"needs the {missing[0]} extra")
        else:
            yield checked(name, partial(check, spec))
