"""Read classes B and C as an order to measure."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field

from actions.dsp.windows import Window, enbw_bins
from actions.measuring.limits import MAX_FFT_SIZE, MAX_STEPS
from actions.recording.dialects.core import Json, pick
from actions.recording.ieee import terms
from bandwatch.documents.errors import InvalidInputError, Problem
from bandwatch.documents.model import Document, Model, fold, validate
from bandwatch.documents.quantities import (
    Count,
    Degrees,
    Hertz,
    Number,
    PositiveHertz,
    Seconds,
    SignedHertz,
    Text,
)
from hardware.calibration import planes
from hardware.definition.model import SensorDefinition

MAX_ITEMS = 2 * MAX_STEPS + 20
# With which a noise bandwidth is met, if the order leaves them open.
_WINDOW: Window = "flattop"
_FFT_SIZE = 1024


def _enumerator(choices: Sequence[str], synonyms: Mapping[str, str] | None = None) -> Any:
    """By its value or by its name."""
    known = {str(index): each for index, each in enumerate(choices)}
    known |= {fold(name): each for name, each in (synonyms or {}).items() if each in choices}
    known |= {fold(each): each for each in choices}

    def parse(given: Any) -> str:
        key = f"{given:g}" if type(given) in (int, float) and abs(given) < 100 else fold(given)
        if key not in known or str(given).startswith("-"):
            listed = ", ".join(f"{index} ({each})" for index, each in enumerate(choices))
            raise ValueError(f"should be one of {listed}")
        return known[key]

    return BeforeValidator(parse)


def _keyed(key: str, given: Any) -> Any:
    """The annex has a bare value where we serve an object."""
    return given if isinstance(given, Mapping) else {key: given}


_Reference = Annotated[str, _enumerator(terms.REFERENCES, planes.SYNONYMS)]


class _Type(Document):
    type: Annotated[str, _enumerator(terms.TYPES)]


class _Levels(Document):
    synonyms = {"measurement_units": "units"}

    units: Annotated[str, _enumerator(terms.UNITS)] | None = None
    reference: _Reference | None = None


class _TimeDomain(_Levels):
    detector: Annotated[str, _enumerator(terms.DETECTORS)] | None = None
    number_of_samples: Count | None = None


class _FrequencyDomain(_Levels):
    synonyms = {
        "number_of_ffts": "nffts",
        "number_of_samples_in_fft": "fft_size",
        "windowing_function": "window",
    }

    detector: Annotated[str, _enumerator(terms.FFT_DETECTORS)] | None = None
    nffts: Count | None = None
    fft_size: Annotated[Count, Field(ge=8, le=MAX_FFT_SIZE)] | None = None
    window: Annotated[Window, _enumerator(terms.WINDOWS)] | None = None
    equivalent_noise_bandwidth: PositiveHertz | None = None


class _SweptTuned(_Levels):
    frequency_start: Hertz | None = None
    frequency_stop: Hertz | None = None
    frequency_step: PositiveHertz | None = None
    dwell_time: Seconds | None = None
    resolution_bandwidth: PositiveHertz | None = None
    video_bandwidth: PositiveHertz | None = None


class _Row(Document):
    receiver_setting: Number | None = None
    gains: Any = None
    noise_figures: Any = None


class _YFactor(Document):
    frequencies: tuple[Hertz, ...] = ()
    receiver_setting_name: Annotated[str, _enumerator(terms.RECEIVER_SETTINGS)] | None = None
    reference: _Reference | None = None
    calibrations: tuple[
        Annotated[_Row, BeforeValidator(partial(_keyed, "receiver_setting"))], ...
    ] = ()
    # What a calibration reports, and nobody can order.
    last_time_performed: Any = None
    excess_noise_ratios: Any = None
    receiver_setting_meas_units: Any = None


class _Beam(Document):
    horizontal_beam_direction: Degrees | None = None
    vertical_beam_direction: Degrees | None = None


class _Path(Document):
    rf_path_selected_number: Annotated[Count, Field(ge=0)] | None = None
    last_calibration_date: Any = None


class _Tuning(Document):
    low_frequency: SignedHertz | None = None
    high_frequency: Hertz | None = None
    sampling_rate: PositiveHertz | None = None


class Repeat(Document):
    """What we add to class C, since the annex has no place for a gain, a filter or a count."""

    action: Text
    type: Text
    parameters: dict[str, Any] = {}
    # What the annex's own items came to, by which an edit of them is told.
    stated: dict[str, Any] = {}


class _Item(Document):
    id: Annotated[Count, Field(ge=1, le=16)]
    name: Text | None = None
    value: Any = None
    detector: Text | None = None
    status: Annotated[tuple["_Item", ...], Field(max_length=MAX_ITEMS)] = ()
    repeat: Repeat | None = None
    # Beside the values that we serve.
    warnings: Any = None
    measured: Any = None
    nominal: Any = None
    download: Any = None


class _Order(Document):
    ieee: Annotated[tuple[_Item, ...], Field(max_length=MAX_ITEMS)]


class Command(NamedTuple):
    action_type: str
    parameters: Json
    # The action that made the measurement which this repeats.
    action: str | None = None
    # The plane at which a calibration is wanted. Where the noise source is cannot be ordered.
    source_plane: str | None = None


def read_command(document: Any, sensor: SensorDefinition) -> Command:
    """Items of class A, and the rest of class B, order nothing and are passed over."""
    items = validate(_Order, {"ieee": document}).ieee
    task = _task_item(items)
    # Class B that is posted beside class C takes the place of what came with it.
    posted = {each.id for each in items}
    items = (*items, *(each for each in task.status if each.id not in posted))
    action_type = terms.ACTION_TYPES[task.id - terms.FIRST_TASK]
    stated = _pointing(items) | _rf_path(items, sensor) | _measurement(task, items)
    stated = {name: value for name, value in stated.items() if value not in (None, [])}
    plane = stated.pop("reference_point", None)
    if (repeat := task.repeat) is None or repeat.type != action_type:
        return Command(action_type, stated, source_plane=plane)
    edits = {name: value for name, value in stated.items() if value != repeat.stated.get(name)}
    return Command(action_type, repeat.parameters | edits, repeat.action, plane)


def _task_item(items: Sequence[_Item]) -> _Item:
    typed = (each for each in items if each.id == terms.TYPE)
    keyed = [each.model_copy(update={"value": _keyed("type", each.value)}) for each in typed]
    kinds = _values(_Type, keyed, terms.TYPE)
    tasks = [each for each in items if each.id >= terms.FIRST_TASK]
    if len(kinds) != 1 or len(tasks) != 1:
        raise InvalidInputError.about("", "expected one item 012, and one of 013 to 016")
    if (wanted := terms.FIRST_TASK + terms.TYPES.index(kinds[0].type)) != tasks[0].id:
        cause = f"{kinds[0].type} goes with {wanted:03}, not {tasks[0].id:03}"
        raise InvalidInputError.about("012.Type", cause)
    return tasks[0]


def _values(model: type[Model], items: Sequence[_Item], number: int) -> list[Model]:
    try:
        return [validate(model, each.value or {}) for each in items if each.id == number]
    except InvalidInputError as error:
        raise InvalidInputError(
            Problem(f"{number:03}.{field}".rstrip("."), cause) for field, cause in error.problems
        ) from None


def _each(values: Sequence[Any], field: str) -> Any:
    """One value if the items agree, else a list."""
    if len(set(values)) <= 1:
        return next(iter(values), None)
    if None in values:
        raise InvalidInputError.about(field, "is in some of these items, so it must be in all")
    return list(values)


def _pointing(items: Sequence[_Item]) -> Json:
    beams = _values(_Beam, items, terms.BEAM)
    return {
        parameter: _each([getattr(each, field) for each in beams], f"006.{field}")
        for parameter, field in (
            ("azimuth_angle", "horizontal_beam_direction"),
            ("elevation_angle", "vertical_beam_direction"),
        )
    }


def _rf_path(items: Sequence[_Item], sensor: SensorDefinition) -> Json:
    """By its name, since a path may be named with another number than its place in the list."""
    field = "007.rf_path_selected_number"
    paths = sensor.preselector.rf_paths if sensor.preselector else ()
    numbers = [each.rf_path_selected_number for each in _values(_Path, items, terms.PATH)]
    if any(number is not None and number >= len(paths) for number in numbers):
        cause = f"must be 0 to {len(paths) - 1}" if paths else "this sensor describes no RF paths"
        raise InvalidInputError.about(field, cause)
    labels = [None if number is None else paths[number].label or f"#{number}" for number in numbers]
    return {"rf_path": _each(labels, field)}


def _measurement(task: _Item, items: Sequence[_Item]) -> Json:
    tunings = _values(_Tuning, items, terms.TUNING)
    rates = {"sample_rate": _each([each.sampling_rate for each in tunings], "008.sampling_rate")}
    model = (_TimeDomain, _FrequencyDomain, _SweptTuned, _YFactor)[task.id - terms.FIRST_TASK]
    (given,) = _values(model, items, task.id)
    if isinstance(given, _YFactor):
        return (rates if given.frequencies else _steps(tunings, None)) | _calibration(given)
    own = given.model_dump(exclude_none=True, exclude={"equivalent_noise_bandwidth"})
    if isinstance(given, _SweptTuned):
        span = pick(
            next(iter(tunings), None),
            frequency_start="low_frequency",
            frequency_stop="high_frequency",
        )
        return rates | span | own | {"detector": task.detector}
    if isinstance(given, _FrequencyDomain) and given.equivalent_noise_bandwidth:
        return _with_bandwidth(given, given.equivalent_noise_bandwidth, tunings) | own
    return _steps(tunings, None) | own


def _with_bandwidth(given: _FrequencyDomain, hertz: float, tunings: Sequence[_Tuning]) -> Json:
    """The steps, with the size or the sample rate that is left open chosen to give `hertz`."""
    window, size = given.window or _WINDOW, given.fft_size or _FFT_SIZE
    rate_per_point = hertz / enbw_bins(window, size)
    if given.fft_size and tunings and all(each.sampling_rate for each in tunings):
        return _steps(tunings, None)
    if given.fft_size or not (rates := (steps := _steps(tunings, None))["sample_rate"]):
        return _steps(tunings, round(rate_per_point * size)) | {"window": window, "fft_size": size}
    sizes = [
        round(each / rate_per_point) for each in (rates if isinstance(rates, list) else [rates])
    ]
    return steps | {"window": window, "fft_size": _each(sizes, "014")}


def _steps(tunings: Sequence[_Tuning], implied_rate: float | None) -> Json:
    """A band that is wider than the sample rate is covered in steps."""
    centres: list[float | None] = []
    rates = []
    for each in tunings or [_Tuning()]:
        low, high, rate = (
            each.low_frequency,
            each.high_frequency,
            each.sampling_rate or implied_rate,
        )
        if low is None and high is None:
            centres.append(None)
            rates.append(rate)
            continue
        if low is None or high is None or high < low:
            cause = "low_frequency and high_frequency go together, in that order"
            raise InvalidInputError.about("008", cause)
        rate = rate or high - low or None
        count = max(math.ceil((high - low) / rate - 1e-6), 1) if rate else 1
        if len(centres) + count > MAX_STEPS:
            raise InvalidInputError.about("008", f"takes more than {MAX_STEPS} steps")
        centres += [round(low + (high - low) * (n + 0.5) / count, 3) for n in range(count)]
        rates += [rate] * count
    return {
        "frequency": _each(centres, "008.low_frequency"),
        "sample_rate": _each(rates, "008.sampling_rate"),
    }


def _calibration(given: _YFactor) -> Json:
    """A setting with no name is the gain, for which the annex has no enumerator."""
    names = {"attenuation": "attenuation", "input range": "reference_level", None: "gain"}
    settings = [each.receiver_setting for each in given.calibrations]
    ordered: Json = {
        "reference_point": given.reference,
        "receiver_settings": [
            {names[given.receiver_setting_name]: each} for each in settings if each is not None
        ],
    }
    return ordered | ({"frequency": list(given.frequencies)} if given.frequencies else {})
