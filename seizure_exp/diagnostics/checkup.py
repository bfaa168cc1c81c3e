"""All checks in order, with the encoders and models that the configuration offers."""

from collections.abc import Callable, Iterator, Sequence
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


def checkup(overrides: Sequence[str], config_dir: Path | None) -> Iterator[Section]:
    """Each section's title and findings, for a run with these overrides."""
    invocation, _ = compose_run(overrides, config_dir)
    settings = validated(Settings, invocation.config, "")
    from seizure_exp.diagnostics import agreement, machine
    from seizure_exp.training.devices import autocast_type, choose_device

    yield "Versions", machine.check_versions()
    yield "Devices", machine.check_devices(settings.trainer.device)
    yield "Storage", machine.check_storage(settings)
    try:
        device = choose_device(settings.trainer.device)
    except UserError as error:
        yield "Encoders and models", iter([Finding("device", "FAILED", str(error))])
        return

    def each(group: str, check: Callable[[Spec], str]) -> Iterator[Finding]:
        if group in invocation.overridden:  # the user asks about this one alone
            yield _check_option(group, invocation.choices[group], overrides, config_dir, check)
            return
        for name in _options(group, config_dir):
            yield _check_option(group, name, [f"{group}={name}"], config_dir, check)

    precision = str(autocast_type(settings.trainer.precision, device) or "float32")
    yield (
        "Encoders: relative distance from the CPU",
        each("encoder", lambda spec: agreement.check_encoder(spec, device)),
    )
    yield (
        f"Models on {device}, trained in {precision.removeprefix('torch.')}: "
        "relative distance from the CPU's plain kernels",
        each("model", lambda spec: agreement.check_model(spec, settings, device)),
    )


def _options(group: str, config_dir: Path | None) -> list[str]:
    """Ours, and the user's own."""
    folders = [Path(str(resources.files(CONFIG_PACKAGE))), *filter(None, [config_dir])]
    return sorted({file.stem for folder in folders for file in folder.glob(f"{group}/*.yaml")})


def _check_option(
    group: str,
    name: str,
    overrides: Sequence[str],
    config_dir: Path | None,
    check: Callable[[Spec], str],
) -> Finding:
    try:
        spec = compose_run(overrides, config_dir)[0].config[group]
    except UserError as error:
        return Finding(name, "FAILED", str(error))
    if missing := [extra for extra in extras_needed(spec) if not find_spec(extra)]:
        return Finding(name, "skipped", f"needs the {missing[0]} extra")
    return checked(name, lambda: check(spec))
