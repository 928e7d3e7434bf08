"""How much of the time each channel of a band is in use, after ITU-R SM.1880 and SM.2256."""

import numpy as np

from actions import dsp
from actions.action_type import ActionType
from actions.dsp.windows import enbw_bins, shortest_burst
from actions.measuring import hopping
from actions.measuring.receiver import Receiver, Tuning
from actions.occupancy.findings import IN_USE_SHARE, list_emissions, summarise
from actions.occupancy.layout import WINDOW, Layout, OccupancyParameters
from actions.occupancy.listening import listen
from actions.occupancy.noise import check_floor
from actions.recording.model import Axis, Content, Dft, Graph, Sweep
from actions.recording.writer import Recorder
from hardware.errors import SamplesLostError
from hardware.sensor import Sensor


def run(parameters: OccupancyParameters, sensor: Sensor, recorder: Recorder) -> str:
    """Measure how much of the time each channel is in use.

    A channel is in use while its power is above the threshold, which is fixed, or a margin above
    the noise floor at that channel. The hops are visited in many short turns.
    """
    layout = parameters.layout(sensor.profile)
    parameters = parameters.on_one_scale(sensor.profile, [each.step for each in layout.stops])
    hopper = hopping.Hopper(Receiver(sensor, parameters), len(layout.stops))
    rejects = parameters.reject_spurious and layout.is_tunable
    listened = listen(layout, hopper, cancels_mirrors=rejects)
    if not any(each.stop.channels for each in listened):
        raise SamplesLostError("samples were lost at every hop; try a lower sample rate")
    tuning = listened[0].tuning
    levels, capture = hopping.without_gain(tuning.levels), hopper.as_one_capture(layout.band)
    bins = dsp.trace.Grid(tuning.settings.frequency, tuning.sample_rate / layout.fft_size)
    heard = [each.heard(layout, bins) for each in listened]
    sags = [dsp.passband.sag_db(each.hop.readings[0], layout.reach) for each in heard]
    band = dsp.band.Band(
        heard,
        (layout.start + layout.width * np.arange(layout.channels + 1) - bins.start) / bins.step
        + 0.5,
        dsp.spurious.Rules(
            reach=layout.reach,
            dc_guard=layout.dc_guard,
            enbw_bins=enbw_bins(WINDOW, layout.fft_size),
            has_maximum=True,
            reject=parameters.reject_spurious,
        ),
    )
    seen = band.noise(bins.step, layout.averages)
    noise, floor_caveats = check_floor(seen, parameters, layout, listened, sensor)
    thresholds = np.array([parameters.threshold_power(levels, each) for each in noise])
    shares = band.share_above(thresholds)
    found = summarise(band, layout, levels, noise, thresholds, shares, capture.duration_s)
    centres = dsp.trace.Grid(layout.start + layout.width / 2, layout.width)
    flagged = hopping.flagged_ranges(band.flagged(thresholds, shares > IN_USE_SHARE), centres)
    burst = shortest_burst(WINDOW, layout.fft_size, layout.fft_size)
    content = Content(
        captures=(capture,),
        filters=tuning.recorded_filters,
        graphs=_graphs(layout, tuning),
        emissions=list_emissions(band, parameters, layout, levels, bins, noise, shares),
        sweep=Sweep(
            frequency_start=centres.start,
            frequency_stop=layout.band.high - layout.width / 2,
            frequency_step=layout.width,
            dwell_time=_transforms(layout) * layout.fft_size / tuning.sample_rate,
            resolution_bandwidth=layout.width,
            video_bandwidth=layout.width / layout.averages,
            hops=hopper.describe(),
            hop_share=2 * layout.reach,
            spurious_rejected=rejects,
            flagged=flagged,
        ),
        occupancy=found,
        shortest_burst=(burst + 2 * (layout.averages - 1) * layout.fft_size) / tuning.sample_rate,
        receiver_cal=tuning.corrections and tuning.corrections.used,
        caveats=(
            *hopper.caveats(int(np.isnan(shares).sum()), "channels"),
            *hopping.flagged_caveats(flagged),
            *floor_caveats,
            *hopping.droop_caveats(sags),
        ),
    )
    recorder.add_products(content, 100 * shares, levels.convert([band.peak(), band.mean()]))
    return (
        f"Band occupancy {found.band_occupancy:.2f} % above {found.threshold:.1f} {found.units} "
        f"per channel, in {found.revisits} revisits {found.revisit_interval:.3g} s apart; "
        f"channels within {found.uncertainty:g} points"
    )


def _transforms(layout: Layout) -> int:
    """At each hop."""
    return layout.averages * layout.looks * layout.batches * layout.turns


def _graphs(layout: Layout, tuning: Tuning) -> tuple[Graph, Graph]:
    resolution = enbw_bins(WINDOW, layout.fft_size) * tuning.sample_rate / layout.fft_size
    share = Graph(
        name="Channel Occupancy",
        series=("occupancy",),
        length=layout.channels,
        x_units="Hz",
        x=Axis(start=layout.start + layout.width / 2, step=layout.width),
        y_units="percent",
        description="The share of the time in which each channel's power was above the threshold.",
        dft=Dft(
            id="fft_1",
            samples=layout.fft_size,
            dfts=_transforms(layout),
            window=WINDOW,
            equivalent_noise_bandwidth=resolution,
        ),
    )
    power = {
        "name": "Channel Power",
        "series": ("maximum", "mean"),
        "y_units": tuning.levels.units,
        "reference": tuning.levels.reference,
        "description": "The power in each whole channel, over the revisits.",
        "detector": "fft_mean_power",
    }
    return share, share.model_copy(update=power)


ACTION_TYPE = ActionType("occupancy", OccupancyParameters, run, title="Channel occupancy")
