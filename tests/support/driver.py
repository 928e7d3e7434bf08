"""Build `driver=misbehaving`, a SoapySDR driver that tunes 1 MHz to 6 GHz at 0.1 to 20 MS/s.

It is paced by the sample clock, clips at the rails of an 8-bit converter, and goes on delivering
the old frequency after a retune until its stream is set up again. Gain changes no level.

    tones=HZ:DBFS;HZ:DBFS   carriers, over noise of -82 dBFS
    ramp=1                  a counter instead, which `ramp_counts` reads
    fault_file=PATH         while it holds a word: stall, zeros, error, overflow, raise, gone,
                            hang or crash
    max_read=N, stutter=1   short reads; two reads in three return 0 or time out
    gaps=N                  the first N streams lose `gap_length` samples at sample `gap_at`
    gap_report=HOW          corruption, abrupt, late, logged or never, in place of an overflow
    ignore=, complain=, raise=SETTING
                            dropped silently, logged while the getter echoes, or raised: clock,
                            rate, bandwidth, antenna, gain_mode, gain, frequency or ppm
    rate_error=SHARE, frequency_error=HZ
                            how far the true settings, which are read back, are from the request
    corr=1, ppm_error=PPM   a CORR component, as on an RTL-SDR; the crystal's error
    lna_step=DB             steps that the gain's getter does not show
    lock_polls=N            `lo_locked` is false N times after each tuning
    refuse_start=1          the stream does not activate
    journal=PATH            each call is appended to this file
    settings=1              a setting `biastee`

With `profile=uhd`, `plutosdr`, `lime`, `sdrplay` or `airspyhf` it behaves instead as that radio's
module does, on one channel and in CF32. Each file in drivers/ says what its true gain is. Samples
are of the settings in force when they were taken, and wait in buffers as deep as the real ones.
A profile takes `ramp`, `fault_file`, `gaps`, the real module's arguments for its buffers, and:

    tones=HZ:DB;HZ:DB       carriers that read DB plus the true gain, over noise of -70 dBFS
    journal=PATH            each call with its value, and what came of it: true_gain,
                            true_frequency, true_rate, master_clock, calibrate, oscillator,
                            api_init, api_uninit, references
    needs_bias=1            sdrplay: nothing is heard unless the bias tee is on
    reference=absent        uhd: on the external clock it runs unlocked, 5 ppm off
    overflow_stops=1        uhd: the stream stays stopped after an overflow, as in some versions
"""

import fcntl
import functools
import hashlib
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from hardware.radios.soapy.binding import soapy
from tests.support.system import missing, need_soapy, program

SOURCE = Path(__file__).with_name("drivers") / "misbehaving.cpp"


@functools.cache
def _module():
    need_soapy()
    compiler = program("g++", "g++")
    sources = b"".join(path.read_bytes() for path in sorted(SOURCE.parent.glob("*.?pp")))
    digest = hashlib.sha256(sources + soapy().getABIVersion().encode()).hexdigest()
    directory = Path(tempfile.gettempdir(), f"bandwatch-driver-{os.getuid()}-{digest[:16]}")
    directory.mkdir(mode=0o700, exist_ok=True)
    module = directory / "libmisbehaving.so"
    with (directory / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not module.exists():
            _compile(compiler, directory / "partial").rename(module)
    return module


def _compile(compiler, output):
    flags = ["-std=c++17", "-O2", "-shared", "-fPIC"]
    command = [compiler, *flags, SOURCE, "-o", output, "-lSoapySDR"]
    built = subprocess.run(command, capture_output=True, text=True)
    if built.returncode and "SoapySDR/Device.hpp: No such file" in built.stderr:
        missing("needs SoapySDR's headers: apt install libsoapysdr-dev")
    assert built.returncode == 0, built.stderr
    return output


def driver_environment() -> dict[str, str]:
    """The variables that make SoapySDR find the driver in a new process."""
    return {"SOAPY_SDR_PLUGIN_PATH": str(_module().parent)}


def load_driver():
    """Make the driver available in this process."""
    module = _module()
    soapy().loadModule(str(module))


def ramp_counts(samples):
    """The counter that `ramp=1` sends: 14 bits in I and the next 14 in Q."""
    low, high = (np.rint(part * 32768).astype(np.int64) for part in (samples.real, samples.imag))
    return low + (high << 14)
