"""Commands that use the radio with no server: `measure`, `check` and `radios`."""

import contextlib
import logging
import os
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from actions.recording import dialects
from actions.recording.archive import Member, Piece, archive_pieces, member_name, stream
from actions.recording.model import Recording
from actions.recording.writer import pair_paths
from capabilities.catalogue import unavailable_reason
from capabilities.configuration import Configuration, ConfigurationSource
from capabilities.hardware_state import STARTING, HardwareState, read_state
from capabilities.options import Options, read_options
from capabilities.profile import build_profile
from hardware.errors import FileError, RadioError, SensorError
from hardware.radios.interface import RadioInfo, describe_hertz
from hardware.radios.soapy.binding import attached_devices
from hardware.radios.spec import parse_spec
from hardware.relay import WebRelay
from scheduler.loop import presence
from scheduler.radio.messages import Job
from scheduler.radio.process import RadioProcess
from scheduler.radio.station import read_switch
from sensor.cli.terminal import printable
from sensor.cli.values import parse_values

SUFFIX = ".sigmf"


def _load() -> tuple[Options, Configuration]:
    warnings: list[str] = []
    options = read_options(warnings=warnings).model_copy(update={"log_level": "ERROR"})
    for warning in warnings:
        print(f"bandwatch: warning: settings: {warning}", file=sys.stderr)
    options.folders.prepare()
    return options, ConfigurationSource(options.folders, parse_spec(options.radio)).current()


@contextlib.contextmanager
def _opened_radio(options: Options) -> Iterator[RadioProcess]:
    """In a child, as the scheduler has it, so that a driver that hangs cannot hang us."""
    logging.getLogger("scheduler.radio").setLevel(logging.ERROR)
    with contextlib.closing(RadioProcess(options, HardwareState(spec=options.radio))) as radio:
        while not radio.is_ready and radio.state.fault in (STARTING, None):
            radio.attend(1)
        if radio.state.fault:
            raise RadioError(radio.state.fault)
        yield radio


def measure(arguments: Namespace) -> None:
    overrides = parse_values(arguments.values)
    options, configuration = _load()
    for finding in configuration.errors:
        print(f"bandwatch: warning: {finding}", file=sys.stderr)
    if configuration.preselector and presence.health(options.folders) != "absent":
        raise SensorError("this home's sensor is running, and would have its preselector switched")
    output = Path(arguments.output or f"{arguments.action}{SUFFIX}")
    output = output if output.suffix == SUFFIX else output.with_name(output.name + SUFFIX)
    try:
        with tempfile.TemporaryDirectory(prefix=".bandwatch-", dir=output.parent) as scratch:
            # The reserve guards a sensor's own disk, not the one that its operator has chosen.
            with _opened_radio(options.model_copy(update={"reserve_mb": 0})) as radio:
                outcome = radio.run(Job(arguments.action, overrides, Path(scratch), "measured"))
            if not outcome.succeeded:
                raise SensorError(outcome.detail)
            if outcome.detail:
                print(outcome.detail)
            for warning in outcome.warnings:
                print(f"bandwatch: warning: {printable(warning)}", file=sys.stderr)
            if outcome.recordings:
                _write_archive(outcome.recordings, Path(scratch), output, options.dialect)
    except OSError as error:
        raise FileError(output, error.strerror) from error


def _write_archive(recordings: list[Recording], scratch: Path, output: Path, dialect: str) -> None:
    members = [
        Member(
            member_name(output.stem, each.number, alone=len(recordings) == 1),
            int(each.diagnostics.time.timestamp()),
            Piece(each.size, pair_paths(scratch, "measured", each.number)[0]),
            Piece.of(dialects.encode(each, dialect)),
        )
        for each in recordings
    ]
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


def check(arguments: Namespace) -> int:
    options, configuration = _load()
    faults = [str(finding) for finding in configuration.errors]
    print(f"Home: {options.home}")
    for relay in filter(None, [configuration.preselector, *configuration.switches]):
        faults += filter(None, [read_switch(WebRelay(relay)).fault])
    try:
        _describe_sensor(options, configuration, _look_at_radio(options))
    except RadioError as error:
        faults.append(f"{options.radio}: {error}")
    for finding in configuration.warnings:
        print(f"Warning: {finding}")
    for fault in faults:
        print(f"Fault: {fault}")
    print(f"{len(faults)} fault{'s' * (len(faults) != 1)} found.")
    return int(bool(faults))


def _look_at_radio(options: Options) -> RadioInfo:
    """A running sensor is asked, since a second process would disturb its hardware."""
    state = read_state(options.folders)
    if not state or state.spec != options.radio or presence.health(options.folders) == "absent":
        with _opened_radio(options) as radio:
            state = radio.state
    if state.fault or not state.radio:
        raise RadioError(state.fault)
    return state.radio


def _describe_sensor(options: Options, configuration: Configuration, radio: RadioInfo) -> None:
    profile = build_profile(configuration, radio, options)
    table = profile.calibrations.in_use
    print(f"Radio: {radio.model}, {describe_hertz(radio.frequency_ranges)}")
    print(f"Calibration: {table.source if table else 'none; levels are in dBFS'}")
    print("Actions:")
    for action in configuration.actions.values():
        reason = unavailable_reason(action, profile)
        print(f"  {action.name}" + (f" is unavailable: {reason}" if reason else ""))


def radios(arguments: Namespace) -> None:
    devices = attached_devices(arguments.drivers)
    for device in devices:
        spec = ",".join(f"{key}={device[key]}" for key in ("driver", "serial") if device.get(key))
        print(f"{spec}  {device.get('label', '')}".rstrip())
    if not devices:
        print("No SoapySDR device was found. Is its module installed?", file=sys.stderr)
