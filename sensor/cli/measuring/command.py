"""Run one action, and write its archive."""

import contextlib
import os
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from actions.action import Action
from actions.measuring.parameters import Parameters, unit_doubts
from actions.measuring.pointing import PointingParameters
from actions.recording import dialects, sea
from actions.recording.archive import Member, Piece, archive_pieces, member_name, stream
from actions.recording.model import Recording
from actions.recording.writer import pair_paths
from bandwatch.documents.errors import FileError, InvalidInputError, SensorError
from bandwatch.service.supervision import heartbeat
from capabilities.configuration import Configuration, ConfigurationSource
from capabilities.doubts import doubts
from capabilities.options import Options, read_options
from capabilities.profile import build_profile
from hardware.radios.spec import parse_spec
from scheduler.radio.messages import Job
from sensor.cli.local import load_home, opened_radio
from sensor.cli.measuring import findings, helping, progress
from sensor.cli.terminal import printable
from sensor.cli.values import parse_values

SUFFIX = ".sigmf"
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
# A measurement that is expected to take this long gets a progress bar.
LONG_S = 2.0
_STEM = "measured"


def measure(arguments: Namespace) -> None:
    if arguments.help:
        _print_help(arguments)
        return
    overrides = parse_values(arguments.values)
    picture = _picture_path(arguments.plot) if arguments.plot else None
    options, configuration = load_home()
    for finding in configuration.errors:
        _warn(finding)
    action, parameters = _understand(configuration, arguments.action, overrides)
    for doubt in unit_doubts(parameters):
        _warn(doubt)
    if heartbeat.health(options.folders, "scheduler") != "absent":
        _refuse_to_disturb(options, configuration, arguments.action, overrides)
    dialect = arguments.dialect or options.dialect
    if dialect == sea.DIALECT and arguments.action in configuration.actions:
        sea.check_action_type(action.type.name)
    output = Path(arguments.output or f"{arguments.action}{SUFFIX}")
    output = output if output.suffix == SUFFIX else output.with_name(output.name + SUFFIX)
    try:
        with tempfile.TemporaryDirectory(prefix=".bandwatch-", dir=output.parent) as scratch:
            job = Job(arguments.action, overrides, Path(scratch), _STEM)
            recordings = _run(job, parameters, options, configuration)
            measured = [(pair_paths(job.directory, _STEM, r.number)[0], r) for r in recordings]
            if measured:
                _write_archive(recordings, job.directory, output, dialect)
                # Not unasked for a program, which may expect no more than it always got.
                if arguments.summary or sys.stdout.isatty():
                    print(*map(printable, findings.summarise(measured)), sep="\n")
                print(f"Wrote {output}{_remarks(recordings)}")
            if picture:
                _plot(measured, picture)
    except OSError as error:
        raise FileError(output, error.strerror) from error


def _warn(warning: object) -> None:
    print(f"bandwatch: warning: {printable(str(warning))}", file=sys.stderr)


def _print_help(arguments: Namespace) -> None:
    """Without setting up a home."""
    options = read_options()
    configuration = ConfigurationSource(options.folders, parse_spec(options.radio)).current()
    if arguments.action:
        print(helping.describe_action(_understand(configuration, arguments.action, {})[0]))
    else:
        print(arguments.help, helping.list_actions(configuration), sep="\n")


def _understand(
    configuration: Configuration, name: str, overrides: Mapping[str, Any]
) -> tuple[Action, Parameters]:
    """Before the radio is opened, which can take many seconds."""
    try:
        action = configuration.any_action(name)
    except InvalidInputError as error:
        raise SensorError(f"{error} (`bandwatch measure --help` lists the actions)") from None
    try:
        return action, action.parameters(overrides)
    except InvalidInputError as error:
        raise SensorError(f"{error} (see `bandwatch measure {name} --help`)") from None


def _run(
    job: Job, parameters: Parameters, options: Options, configuration: Configuration
) -> list[Recording]:
    # The reserve guards a sensor's own disk, not the one that its operator has chosen.
    with opened_radio(options.model_copy(update={"reserve_mb": 0})) as radio:
        for doubt in doubts(configuration, radio.state.radio):
            _warn(doubt)
        expected_s = 0.0
        if sys.stderr.isatty() and (info := radio.state.radio):
            profile = build_profile(configuration, info, options, radio.state.peripherals.rotator)
            # The radio's process has the last word on what can be measured.
            with contextlib.suppress(SensorError):
                expected_s = parameters.plan(profile).seconds
        outcome = progress.run(radio, job, expected_s) if expected_s >= LONG_S else radio.run(job)
    if not outcome.succeeded:
        raise SensorError(outcome.detail)
    if outcome.detail:
        print(outcome.detail)
    for warning in outcome.warnings:
        _warn(warning)
    return outcome.recordings


def _picture_path(given: str) -> Path:
    """Checked first, so that a long measurement does not end without its picture."""
    path = Path(given)
    if path.suffix.lower() not in PICTURE_SUFFIXES:
        raise FileError(path, f"a picture's name must end in {' or '.join(PICTURE_SUFFIXES)}")
    if not path.parent.is_dir():
        raise FileError(path, "its folder does not exist")
    return path


def _plot(measured: findings.Measured, path: Path) -> None:
    if not measured:
        _warn(f"there is no data to draw, so {path} was not written")
        return
    # Matplotlib takes a second to import.
    from sensor.cli.measuring import plotting

    try:
        plotting.draw(measured, _remarks([each for _, each in measured])).savefig(path, dpi=110)
    except OSError as error:
        raise FileError(path, error.strerror) from error
    print(f"Drew {path}")


def _refuse_to_disturb(
    options: Options, configuration: Configuration, name: str, overrides: Iterable[str]
) -> None:
    if configuration.preselector:
        raise SensorError("this home's sensor is running, and would have its preselector switched")
    own = action.values if (action := configuration.actions.get(name)) else ()
    if options.rotator and any(map(PointingParameters.field_named, (*own, *overrides))):
        raise SensorError("this home's sensor is running, and would have its antenna turned")


def _member(recording: Recording, scratch: Path, stem: str, dialect: str) -> Member:
    name = member_name(stem, recording.number, alone=recording.out_of == 1)
    modified = int(recording.diagnostics.time.timestamp())
    path, _ = pair_paths(scratch, _STEM, recording.number)
    if dialect != sea.DIALECT:
        meta = Piece.of(dialects.encode(recording, dialect))
        return Member(name, modified, Piece(recording.size, path), meta)
    if recording.out_of > 1:
        raise sea.refusal(f"holds one recording, but the steps differ, and made {recording.out_of}")
    return sea.member(name, modified, recording, path)


def _write_archive(recordings: list[Recording], scratch: Path, output: Path, dialect: str) -> None:
    members = [_member(each, scratch, output.stem, dialect) for each in recordings]
    draft = scratch / "archive"
    with draft.open("wb") as file:
        file.writelines(stream(archive_pieces(members)))
        file.flush()
        os.fsync(file.fileno())
    draft.replace(output)


def _remarks(recordings: list[Recording]) -> str:
    captures = [capture for each in recordings for capture in each.content.captures]
    notes = {
        f"{len(recordings)} recordings": len(recordings) > 1,
        "simulated": recordings[0].origin.simulated,
        "uncalibrated": not all(capture.calibration for capture in captures),
        "OVERLOADED": any(capture.overload for capture in captures),
    }
    remarks = ", ".join(note for note, holds in notes.items() if holds)
    return f" ({remarks})" if remarks else ""
