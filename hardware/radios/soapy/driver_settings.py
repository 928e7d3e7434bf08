"""A driver's own settings and stream arguments: which the spec asks for, and writing them."""

from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import TypeAdapter, ValidationError

from bandwatch.documents.model import did_you_mean, fold
from bandwatch.documents.quantities import Flag
from hardware.radios.interface import DriverSetting
from hardware.radios.soapy.binding import soapy
from hardware.radios.soapy.habits import Habits
from hardware.radios.soapy.options import STREAM_PREFIX, SoapyOptions, SpecKeys

BIAS_TEE = "bias_tee"
_BIAS_TEE_KEYS = ("biastee", "bias_tx", "biasT_ctrl", "biastee_rx")
# Commands that are listed as settings. They are left to the driver, and never repeated.
_COMMANDS = {
    *("reset", "jump_to_bootloader", "erase_stored_fpga", "flash_firmware", "flash_fpga"),
    *("load_fpga", "SAVE_CONFIG"),
}
# What each does to a measurement when it is on.
_SPOILERS = {
    "digital_agc": "levels follow the signal, and not the recorded gain",
    "iq_swap": "the spectrum is mirrored about the tuned frequency, unless a converter undoes that",
    "testmode": "the samples are a counter",
}
_FLAG: TypeAdapter[bool] = TypeAdapter(Flag)


class DriverSettings:
    """A key or value that is of no use is a warning and no error, since the radio works."""

    def __init__(
        self, device: Any, where: tuple[int, int], keys: SpecKeys, ignored: Mapping[str, str]
    ) -> None:
        self._device = device
        self._where = where
        self._keys = keys
        self._listed = {
            info.key: (place, info)
            for place in (where, ())
            for info in device.getSettingInfo(*place)
            if info.key not in _COMMANDS
        }
        self._bias_key = next((key for key in _BIAS_TEE_KEYS if key in self._listed), None)
        self.wanted: dict[str, str] = {}
        self.warnings: list[str] = []
        for given, value in keys.driver.items():
            if (key := self._key_for(given)) is None:
                continue
            try:
                if key in ignored:
                    raise ValueError(ignored[key])
                value = _as_driver_spells(value, self._listed[key][1])
                if self.wanted.setdefault(key, value) != value:
                    raise ValueError(f"{key}={self.wanted[key]} is given too")
            except ValueError as error:
                self.warnings.append(f"{given}={value[:60]} is not applied: {error}")

    def _key_for(self, given: str) -> str | None:
        if fold(given) == fold(BIAS_TEE):
            return self._bias_key
        # Letter case apart, the name must be exact: `remote:` keys would fold to the same.
        return next((key for key in self._listed if key.lower() == given.lower()), None)

    @property
    def powers_antenna(self) -> bool:
        return self.wanted.get(self._bias_key or "") == "true"

    def write(self) -> None:
        for key, value in self.wanted.items():
            self._device.writeSetting(*self._listed[key][0], key, value)

    def verify(self) -> None:
        """Forget those that the driver reads back otherwise, so that they are not recorded."""
        for key, value in list(self.wanted.items()):
            actual = self._device.readSetting(*self._listed[key][0], key)
            if self._listed[key][1].type == soapy().ArgInfo.BOOL and actual not in ("", value):
                self.warnings.append(f"{key} was set to {value}, but the radio is at {actual}")
                del self.wanted[key]

    def doubts(self) -> list[str]:
        on = (key for key in _SPOILERS if self.wanted.get(key) == "true")
        return [f"{key} is on, so {_SPOILERS[key]}" for key in on]

    def offered(self) -> tuple[DriverSetting, ...]:
        def describe(key: str, info: Any, description: str | None = None) -> DriverSetting:
            is_flag = info.type == soapy().ArgInfo.BOOL
            return DriverSetting(
                key=key,
                value=self.wanted.get(info.key),
                description=description or info.description or info.name,
                choices=("true", "false") if is_flag else tuple(info.options),
            )

        offered = [describe(key, info) for key, (_, info) in self._listed.items()]
        if self._bias_key:
            alias = f"Power on the antenna's port; the same as {self._bias_key}"
            offered.insert(0, describe(BIAS_TEE, self._listed[self._bias_key][1], alias))
        return tuple(offered)

    def stream_arguments(self) -> dict[str, str]:
        """The spec's, under the driver's own spelling where it lists them."""
        listed = {info.key.lower(): info for info in self._device.getStreamArgsInfo(*self._where)}
        arguments = {}
        for given, value in self._keys.stream.items():
            info = listed.get(given.lower())
            try:
                arguments[info.key if info else given] = _as_driver_spells(value, info)
            except ValueError as error:
                self.warnings.append(f"{STREAM_PREFIX}{given}={value[:60]} is not applied: {error}")
        return arguments

    def warn_of_strays(self, habits: Habits, listing: Iterable[str]) -> None:
        """`listing` has the keys that the device was found with, which can choose among devices."""
        arguments = {*listing, *habits.device_arguments, "serial"}
        known = [*SoapyOptions.model_fields, *(each.key for each in self.offered()), *arguments]
        for given in self._keys.driver:
            if self._key_for(given) or given in _COMMANDS or given.startswith("remote"):
                continue
            if fold(given) == fold(BIAS_TEE):
                self.warnings.append(f"{given} does nothing: this radio's driver has no bias tee")
            elif given not in arguments:
                is_bias = self._bias_key and fold(given).startswith("bias")
                hint = did_you_mean(BIAS_TEE if is_bias else given, known)
                self.warnings.append(f"{given[:60]} is no key that this driver lists{hint}")
        listed = [info.key for info in self._device.getStreamArgsInfo(*self._where)]
        for given in self._keys.stream:
            is_known = given.lower() in map(str.lower, listed) or given in habits.stream_arguments
            if not is_known and not given.startswith("remote:"):
                hint = did_you_mean(given, [*listed, *habits.stream_arguments])
                key = STREAM_PREFIX + given[:60]
                self.warnings.append(f"{key} is no stream argument that this driver lists{hint}")


def _as_driver_spells(value: str, info: Any) -> str:
    """Drivers compare text: one takes only `true` for on, and another anything but `false`."""
    if info is None:
        return value
    if info.type == soapy().ArgInfo.BOOL:
        try:
            return str(_FLAG.validate_python(value)).lower()
        except ValidationError:
            raise ValueError("write true or false") from None
    if not info.options:
        return value
    names = dict(zip(info.optionNames, info.options, strict=False))
    for spelling, option in (names | {option: option for option in info.options}).items():
        if spelling.lower() == value.lower():
            return str(option)
    raise ValueError(f"the choices are {', '.join(info.options)}")
