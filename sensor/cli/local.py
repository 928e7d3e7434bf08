"""Use the radio with no server, as `measure` does."""

import contextlib
import logging
import os
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path

from actions.measuring.pointing import PointingParameters
from actions.recording import dialects, sea
from actions.recording.archive import Member, Piece, archive_pieces, member_name, stream
from actions.recording.model import Recording
from actions.recording.writer import pair_paths
from bandwatch.documents.errors import FileError, SensorError
from bandwatch.service.supervision import heartbeat
from capabilities.configuration import Configuration, ConfigurationSource
from capabilities.doubts import doubts
from capabilities.hardware_state import STARTING, HardwareState
from capabilities.options import Options, read_options
from hardware.errors import RadioError
from hardware.radios.spec import parse_spec
from scheduler.radio.messages import Job
from scheduler.radio.process import RadioProcess
from sensor.cli.terminal import printable
from sensor.cli.values import parse_values

SUFFIX = ".sigmf"


def load_home() -> tuple[Options, Configuration]:
    warnings: list[str] = []
    options = read_options(warnings=warnings).model_copy(update={"log_level": "ERROR"})
    for warning in warnings:
        print(f"bandwatch: warning: settings: {warning}", file=sys.stderr)
    options.folders.prepare()
    return options, ConfigurationSource(options.folders, parse_spec(options.radio)).current()


@contextlib.contextmanager
def opened_radio(options: Options) -> Iterator[RadioProcess]:
    """In a child, as the scheduler has it, so that a driver that hangs cannot hang us."""
    logging.getLogger("scheduler.radio").setLevel(logging.ERROR)
    with contextlib.closing(RadioProcess(options, HardwareState(spec=options.radio))) as radio:
        await_radio(radio)
        if radio.state.fault:
            raise RadioError(radio.state.fault)
        yield radio


def await_radio(radio: RadioProcess) -> None:
    while not radio.is_ready and (radio.is_starting or radio.state.fault in (STARTING, None)):
        radio.attend(1)


def measure(arguments: Namespace) -> None:
    overrides = parse_values(arguments.values)
    options, configuration = load_home()
    for finding in configuration.errors:
        print(f"bandwatch: warning: {finding}", file=sys.stderr)
    if heartbeat.health(options.folders, "scheduler") != "absent":
        _refuse_to_disturb(options, configuration, arguments.action, overrides)
    dialect = arguments.dialect or options.dialect
    if dialect == sea.DIALECT and arguments.action in configuration.actions:
        sea.check_action_type(configuration.actions[arguments.action].type.name)
    output = Path(arguments.output or f"{arguments.action}{SUFFIX}")
    output = output if output.suffix == SUFFIX else output.with_name(output.name + SUFFIX)
    try:
        with tempfile.TemporaryDirectory(prefix=".bandwatch-", dir=output.parent) as scratch:
            # The reserve guards a sensor's own disk, not the one that its operator has chosen.
            with opened_radio(options.model_copy(update={"reserve_mb": 0})) as radio:
                for doubt in doubts(configuration, radio.state.radio):
                    print(f"bandwatch: warning: {printable(str(doubt))}", file=sys.stderr)
                outcome = radio.run(Job(arguments.action, overrides, Path(scratch), "measured"))
            if not outcome.succeeded:
                raise SensorError(outcome.detail)
            if outcome.detail:
                print(outcome.detail)
            for warning in outcome.warnings:
                print(f"bandwatch: warning: {printable(warning)}", file=sys.stderr)
            if outcome.recordings:
                _write_archive(outcome.recordings, Path(scratch), output, dialect)
    except OSError as error:
        raise FileError(output, error.strerror) from error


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
    path, _ = pair_paths(scratch, "measured", recording.number)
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
    captures = [capture for each in recordings for capture in each.content.captures]
    notes = {
        f"{len(recordings)} recordings": len(recordings) > 1,
        "simulated": recordings[0].origin.simulated,
        "uncalibrated": not all(capture.calibration for capture in captures),
        "OVERLOADED": any(capture.overload for capture in captures),
    }
    remarks = ", ".join(note for note, holds in notes.items() if holds)
    print(f"Wrote {output}" + (f" ({remarks})" if remarks else ""))
