"""What is known about a recording. Every dialect is rendered from this.

The database stores these models as JSON. A field may be added, with a default; none may be
renamed, removed or given another meaning without a migration.
"""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any, Literal, Self

from bandwatch.documents.model import Frozen
from bandwatch.documents.quantities import Time, format_hertz
from hardware.calibration.applying import Calibration
from hardware.definition.model import Antenna, Environment, SensorDefinition, Transmitter
from hardware.definition.steering import facing
from hardware.geometry import Direction
from hardware.gps import Position
from hardware.host import ComputerState
from hardware.preselector import Readings
from hardware.radios.interface import Range, Readback, Settings
from hardware.weather import Weather

Datatype = Literal["cf32_le", "ci16_le", "rf32_le"]
BYTES_PER_SAMPLE = {"cf32_le": 8, "ci16_le": 4, "rf32_le": 4}


class Caveat(Frozen):
    """A reason to doubt a number. Programs go by its `kind`, and people read its `text`."""

    kind: str
    text: str

    def __str__(self) -> str:
        return f"{self.kind}: {self.text}"


class Pointing(Direction):
    """Where the rotator said that the antenna pointed. Azimuths are from 0° to 360°."""

    # None for an angle that the task left as it was.
    requested_azimuth: float | None = None
    requested_elevation: float | None = None


class Reception(Frozen):
    """A listed transmitter that a capture could hear, and what is known of the path from it."""

    id: str
    # In a straight line, in metres, and its direction from the sensor.
    distance: float | None = None
    bearing: float | None = None
    elevation: float | None = None
    free_space_loss: float | None = None
    # In dBm, at an isotropic antenna in the sensor's place.
    received_power: float | None = None
    # How far below its main beam the sensor's antenna heard it. `received_power` makes that up.
    pattern_loss: float | None = None
    # In dBi, towards the sensor.
    transmitter_gain: float | None = None
    path_loss: float | None = None


class Capture(Frozen):
    """One unbroken run of the radio."""

    # Of its first sample, by the host's clock.
    time: Time
    duration_s: float
    settings: Settings
    requested: Settings
    readback: Readback | None = None
    overload: bool
    clipped_samples: int = 0
    # Attempts that were thrown away whole because they had a gap.
    overflows: int = 0
    calibration: Calibration | None = None
    rf_path_index: int | None = None
    rf_path: str | None = None
    # Only for a sensor that moves.
    position: Position | None = None
    # Only for an antenna on a rotator.
    pointing: Pointing | None = None
    # In a Y-factor calibration whose source has a table. It takes the place of the content's.
    enr: float | None = None
    # But for those with neither a frequency nor a position, of which there is nothing to say.
    receptions: tuple[Reception, ...] = ()

    @property
    def end(self) -> datetime:
        return self.time + timedelta(seconds=self.duration_s)

    @property
    def gain_stages(self) -> dict[str, float]:
        """Those in force, where the radio tells them, and else those that it was set to."""
        if self.readback and self.readback.gain_stages:
            return self.readback.gain_stages
        return self.settings.gain if isinstance(self.settings.gain, dict) else {}


class Axis(Frozen):
    start: float
    step: float
    # Whether `start` counts from each capture's frequency, and should be rendered absolute.
    from_centre: bool = False

    def first(self, capture: Capture) -> float:
        return self.start + capture.settings.frequency if self.from_centre else self.start


class Dft(Frozen):
    id: str
    samples: int
    dfts: int
    window: str
    equivalent_noise_bandwidth: float
    baseband: bool = False
    # The share of each transform that the next one repeats.
    overlap: float = 0
    description: str | None = None


class DigitalFilter(Frozen):
    id: str
    feedforward: tuple[float, ...]
    feedback: tuple[float, ...] | None = None
    passband_edge: float | None = None
    passband_ripple: float | None = None
    stopband_edge: float | None = None
    stopband_attenuation: float | None = None
    description: str

    @property
    def kind(self) -> str:
        return "IIR" if self.feedback else "FIR"


class Graph(Frozen):
    name: str
    series: tuple[str, ...] = ()
    length: int
    x_units: str | None = None
    y_units: str
    # The data holds the values of whichever axis is not given.
    x: Axis | None = None
    y: Axis | None = None
    reference: str | None = None
    description: str
    # How it was detected: from transforms, or from so many samples to a point.
    detector: str | None = None
    dft: Dft | None = None
    samples_per_point: int | None = None

    @property
    def size(self) -> int:
        return self.length * max(len(self.series), 1)

    def first_point(self, capture: Capture) -> float:
        """Where the axis that is given begins. A frequency is absolute, even from baseband."""
        axis = self.x or self.y
        first = axis.first(capture) if axis else 0
        return first + capture.settings.frequency if self.dft and self.dft.baseband else first

    @property
    def units(self) -> str:
        """Of the values in the data."""
        return (self.x_units or "") if self.y else self.y_units


class Emission(Frozen):
    sample_start: int
    sample_count: int
    label: str
    frequency_low: float
    frequency_high: float
    peak_power: float
    units: str
    # Of the midpoint between the edges, which hold 99 % of the power.
    centre: float | None = None
    occupied_bandwidth: float | None = None
    # Between the outermost frequencies that are within `x_db` of the peak.
    x_db_bandwidth: float | None = None
    x_db: float | None = None
    # While it is on, in `units`.
    power: float | None = None
    duty_cycle: float | None = None
    # Of a trigger's event: whether it began before the trigger was armed, and so has no onset.
    already_on: bool | None = None


class GainChange(Frozen):
    """The gain in force from the hop at `frequency` until the next change."""

    frequency: float
    gain: float | None = None
    true_gain: float | None = None
    stages: dict[str, float] = {}


class Hops(Frozen):
    frequencies: tuple[float, ...]
    # The calibrated gain that was taken out of each.
    gains: tuple[float, ...] = ()
    # The frequencies of those that were overloaded.
    overloaded: tuple[float, ...] = ()
    # Those that kept losing samples. They are not among `frequencies`.
    missing: tuple[float, ...] = ()
    gain_settings: tuple[GainChange, ...] = ()
    # The name of each one's RF path or preselector state.
    rf_paths: tuple[str | None, ...] = ()


class Sweep(Frozen):
    """As achieved, not as asked for."""

    frequency_start: float
    frequency_stop: float
    frequency_step: float
    dwell_time: float
    resolution_bandwidth: float
    video_bandwidth: float
    hops: Hops
    detector: str | None = None
    hop_share: float | None = None
    spurious_rejected: bool = False
    # The first and the last of each run of points that may be the receiver's own products.
    flagged: tuple[tuple[float, float], ...] = ()


class ReceiverCalUsed(Frozen):
    source: str
    datetime: Time
    sample_rate: float


class Occupancy(Frozen):
    band_occupancy: float
    # Both in one channel's width, in `units`.
    noise_level: float
    threshold: float
    units: str
    # Of the channel that was returned to least often, and the mean seconds between them.
    revisits: int
    revisit_interval: float | None = None
    # In percentage points, at 95 % confidence: the largest, and each channel's.
    uncertainty: float | None = None
    uncertainties: tuple[float, ...] = ()
    # Frequencies, and the noise there. `noise_level` and `threshold` are medians over the band.
    noise_floor: tuple[tuple[float, float], ...] = ()


class ChannelPowers(Frozen):
    max_of_max: float
    median_of_mean: float
    mean: float
    median: float


class Bearing(Frozen):
    """The strongest signal of a task that listened at several azimuths."""

    # None if no direction stood out.
    azimuth: float | None = None
    # Of the strongest reading, whose level is `level`.
    elevation: float | None = None
    frequency: float
    level: float
    units: str
    # Its level at each azimuth, which rise.
    azimuths: tuple[float, ...]
    levels: tuple[float, ...]

    def __str__(self) -> str:
        where = "No bearing" if self.azimuth is None else f"Bearing {self.azimuth:.1f}°"
        return f"{where}: {self.level:.1f} {self.units} at {format_hertz(round(self.frequency))}"


class Iq(Frozen):
    # "volts", or "FS" where 1 is full scale.
    units: str
    # Where calibrated samples are stored as integers.
    volts_per_full_scale: float | None = None


class Content(Frozen):
    """What an action measured. Each capture has the same share of the data, in order."""

    captures: tuple[Capture, ...]
    filters: tuple[DigitalFilter, ...] = ()
    graphs: tuple[Graph, ...] = ()
    emissions: tuple[Emission, ...] = ()
    iq: Iq | None = None
    sweep: Sweep | None = None
    occupancy: Occupancy | None = None
    # One for each capture.
    channel_powers: tuple[ChannelPowers, ...] = ()
    # The noise source's, in a Y-factor calibration: at the first frequency, if it varies.
    enr: float | None = None
    # In seconds. A burst this long reads its full level, wherever it falls in the capture.
    shortest_burst: float | None = None
    receiver_cal: ReceiverCalUsed | None = None
    # Beyond those that the captures imply.
    caveats: tuple[Caveat, ...] = ()

    def band(self, capture: Capture) -> Range:
        """The frequencies of which a capture's data can tell."""
        if sweep := self.sweep:
            half = sweep.frequency_step / 2
            return Range(sweep.frequency_start - half, sweep.frequency_stop + half)
        edges = [each.stopband_edge for each in self.filters if each.stopband_edge]
        half = min([capture.settings.sample_rate / 2, *edges])
        return Range(capture.settings.frequency - half, capture.settings.frequency + half)


class Schedule(Frozen):
    name: str
    start: Time
    stop: Time | None = None
    relative_stop: int | None = None
    interval: int | None = None
    priority: int
    roles: tuple[str, ...] = ()
    task_id: int
    slot: Time


class Origin(Frozen):
    """Who asked for a recording, and what made it."""

    action: str
    action_type: str
    summary: str
    description: str
    overrides: dict[str, Any] = {}
    # The action's own values, with the overrides on top.
    parameters: dict[str, Any] = {}
    schedule: Schedule | None = None
    classification: str = "UNCLASSIFIED"
    data_sensitivity: str | None = None
    transmitters: tuple[Transmitter, ...] = ()
    sensor: SensorDefinition
    position: Position | None = None
    weather: Weather = {}
    radio_driver: str
    radio_api: str | None = None
    # The keys of the radio's spec that were in force, and what its driver cannot report.
    radio_settings: dict[str, str] = {}
    radio_unreported: tuple[str, ...] = ()
    simulated: bool = False

    @property
    def environment(self) -> Environment | None:
        """The definition's, with what was measured in place of its nominal figures."""
        if not self.weather:
            return self.sensor.environment
        measured = {name: each.value for name, each in self.weather.items()}
        return (self.sensor.environment or Environment()).model_copy(update=measured)


class Diagnostics(Frozen):
    time: Time
    computer: ComputerState
    preselector: Readings = {}
    system_platform: str
    python_version: str
    bandwatch_version: str


class Recording(Frozen):
    # From 1, out of how many its task made.
    number: int
    out_of: int
    # Every frequency that its task tuned to, in all of its recordings.
    task_frequencies: tuple[float, ...]
    datatype: Datatype
    size: int
    sha512: str
    content: Content
    origin: Origin
    diagnostics: Diagnostics
    # Of its whole task.
    bearing: Bearing | None = None

    @property
    def sensor(self) -> SensorDefinition:
        """As it was for these captures. It has a direction only if they all share one."""
        sensor = self.origin.sensor.model_copy(update={"environment": self.origin.environment})
        first, *others = self.content.captures
        if first.pointing and all(each.pointing == first.pointing for each in others):
            sensor = sensor.model_copy(update={"antenna": self.antenna_for(first)})
        return sensor

    def transmitters_in(self, capture: Capture) -> list[Transmitter]:
        """Those that it could hear. Earlier releases did not tell one capture from another."""
        placed = {each.id for c in self.content.captures for each in c.receptions}
        elsewhere = placed - {each.id for each in capture.receptions}
        return [each for each in self.origin.transmitters if each.id not in elsewhere]

    def antenna_for(self, capture: Capture) -> Antenna | None:
        return facing(self.origin.sensor.antenna, capture.pointing)

    @property
    def samples_per_capture(self) -> int:
        return self.size // BYTES_PER_SAMPLE[self.datatype] // len(self.content.captures)

    def placed_captures(self) -> list[tuple[int, Capture]]:
        """Each capture, after the index of its first sample in the data."""
        stride = self.samples_per_capture
        return [(index * stride, each) for index, each in enumerate(self.content.captures)]

    def placed_graphs(self, capture_start: int = 0) -> list[tuple[int, Graph]]:
        placed = []
        for graph in self.content.graphs:
            placed.append((capture_start, graph))
            capture_start += graph.size
        return placed

    @property
    def calibrated_at(self) -> datetime | None:
        """The date of the oldest calibration that was applied."""
        applied = [each.calibration for each in self.content.captures if each.calibration]
        return min(filter(None, (each.sensor.datetime for each in applied)), default=None)

    def with_caveats(self, caveats: Iterable[Caveat]) -> Self:
        content = self.content.model_copy(update={"caveats": (*self.content.caveats, *caveats)})
        return self.model_copy(update={"content": content})

    def to_json(self) -> str:
        return self.model_dump_json(exclude_none=True)
