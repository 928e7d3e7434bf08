"""`check` and `radios`: say what is attached, and whether it works."""

import contextlib
import platform
import sys
from argparse import Namespace
from datetime import UTC, datetime

from bandwatch.documents.errors import SensorError
from bandwatch.monitoring.notices.courier import faults_in
from bandwatch.monitoring.targets import TARGETS_NAME
from bandwatch.service.supervision import heartbeat
from bandwatch.version import VERSION
from capabilities.catalogue import unavailable_reason
from capabilities.configuration import Configuration
from capabilities.doubts import doubts, omissions, weather_doubts
from capabilities.hardware_state import HardwareState, read_state
from capabilities.options import Options, read_options
from capabilities.profile import build_profile, build_rotator
from hardware import host
from hardware.errors import RadioError
from hardware.radios.exercise import TRIALS, Finding
from hardware.radios.interface import RadioInfo, describe_hertz
from hardware.radios.soapy.binding import attached_devices
from hardware.radios.soapy.device import SoapyRadio
from hardware.radios.spec import parse_spec
from hardware.relay import WebRelay
from hardware.sensor import Profile
from scheduler.radio.messages import Exercise
from scheduler.radio.station import read_switch
from sensor.cli.local import await_radio, load_home, opened_radio


def check(arguments: Namespace) -> int:
    options, configuration = load_home()
    if arguments.thorough and _running_state(options):
        raise SensorError("this home's sensor is using the radio; stop it first")
    faults = [str(finding) for finding in configuration.errors]
    print(f"Home: {options.home}")
    if configuration.targets:
        print(f"Targets: {', '.join(configuration.targets)}")
    unusable = faults_in(configuration.targets, options.callback_timeout)
    faults += [f"configs/{TARGETS_NAME}: {fault}" for fault in unusable]
    configured = filter(None, [configuration.preselector, *configuration.switches])
    relays = [read_switch(WebRelay(each)) for each in configured]
    faults += [relay.fault for relay in relays if relay.fault]
    rotator = turner.survey() if (turner := build_rotator(options)) else None
    if rotator and rotator.fault:
        faults.append(rotator.fault)
    elif rotator and rotator.travel:
        low, high = rotator.travel.azimuth
        print(f"Rotator: at {rotator.direction}; turns from {low:g}° to {high:g}°")
    radio = None
    try:
        radio = _look_at_radio(options)
        _describe_sensor(configuration, build_profile(configuration, radio, options, rotator))
        if arguments.thorough:
            faults += _exercise(options, radio)
    except RadioError as error:
        faults.append(f"{options.radio}: {error}")
    for warning in (
        *doubts(configuration, radio, relays),
        *weather_doubts(options.weather_path, datetime.now(UTC)),
        *omissions(configuration, radio, options.folders),
    ):
        print(f"Warning: {warning}")
    for fault in faults:
        print(f"Fault: {fault}")
    print(f"{len(faults)} fault{'s' * (len(faults) != 1)} found.")
    return int(bool(faults))


def _running_state(options: Options) -> HardwareState | None:
    """That of this home's sensor, if it is running with this radio."""
    state = read_state(options.folders)
    is_running = heartbeat.health(options.folders, "scheduler") != "absent"
    return state if state and state.spec == options.radio and is_running else None


def _look_at_radio(options: Options) -> RadioInfo:
    """A running sensor is asked, since a second process would disturb its hardware."""
    if not (state := _running_state(options)):
        with opened_radio(options) as radio:
            state = radio.state
    if state.fault or not state.radio:
        raise RadioError(state.fault)
    return state.radio


def _describe_sensor(configuration: Configuration, profile: Profile) -> None:
    radio, table = profile.radio, profile.calibrations.in_use
    print(f"Radio: {radio.model}, {describe_hertz(radio.frequency_ranges)}")
    if radio.applied:
        print(f"Settings: {', '.join(f'{key}={value}' for key, value in radio.applied.items())}")
    print(f"Calibration: {table.source if table else 'none; levels are in dBFS'}")
    print("Actions:")
    for action in configuration.actions.values():
        reason = unavailable_reason(action, profile)
        print(f"  {action.name}" + (f" is unavailable: {reason}" if reason else ""))


def _exercise(options: Options, radio: RadioInfo) -> list[str]:
    """Print a table in Markdown, a trial at a time, and return its faults."""
    software = (f"Bandwatch {VERSION}", radio.api_version, host.operating_system())
    print(f"\n{radio.model}, firmware {radio.firmware or 'unknown'}, as {options.radio}")
    print(f"{', '.join(filter(None, software))}, {platform.machine()}\n")
    _print_row("Trial", "Verdict", "Result")
    _print_row("---", "---", "---")
    faults = []
    with opened_radio(options) as process:
        for name in TRIALS:
            # The trial before may have hung the driver, and cost it its process.
            await_radio(process)
            outcome = process.run(Exercise(name))
            failure = [] if outcome.succeeded else [Finding(name, outcome.detail, "FAULT")]
            for trial, result, verdict in (*outcome.findings, *failure):
                _print_row(trial, verdict, result)
                faults += [f"{trial}: {result}"] * (verdict == "FAULT")
    print()
    return faults


def _print_row(trial: str, verdict: str, result: str) -> None:
    print(f"| {trial:<24} | {verdict:<7} | {result}", flush=True)


def radios(arguments: Namespace) -> None:
    devices = attached_devices(arguments.drivers)
    for device in devices:
        spec = ",".join(f"{key}={device[key]}" for key in ("driver", "serial") if device.get(key))
        print(f"{spec}  {device.get('label', '')}".rstrip())
        try:
            radio = _held_by_sensor(device) or _open_briefly(spec)
        except SensorError as error:
            print(f"bandwatch: warning: its settings are not known: {error}", file=sys.stderr)
            continue
        for setting in radio.settings:
            print(
                f"    {setting.key}={'|'.join(setting.choices) or 'VALUE'}  {setting.description}"
            )
    if not devices:
        print("No SoapySDR device was found. Is its module installed?", file=sys.stderr)


def _held_by_sensor(device: dict[str, str]) -> RadioInfo | None:
    home = read_options().folders
    state = read_state(home)
    if not (state and state.radio) or heartbeat.health(home, "scheduler") == "absent":
        return None
    identity = device["driver"], device.get("serial") or None
    return state.radio if (state.radio.driver, state.radio.serial) == identity else None


def _open_briefly(spec: str) -> RadioInfo:
    with contextlib.closing(SoapyRadio(parse_spec(spec))) as radio:
        return radio.info
