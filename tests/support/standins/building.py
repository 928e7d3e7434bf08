"""Build stand-ins for librtlsdr, libhackrf, libairspy and libbladeRF.

SoapySDR's real modules run over them with no hardware, as `driver=rtlsdr`, `hackrf`, `airspy` and
`bladerf`. So does `rtl_power`. Each opening finds the radio as it is at power-on.
"""

import ctypes
import fcntl
import functools
import hashlib
import os
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from hardware.radios.soapy.binding import soapy
from tests.support.system import missing, need_soapy, program

SOURCES = Path(__file__).parent
SONAMES = {
    "rtlsdr": "librtlsdr.so.0",
    "hackrf": "libhackrf.so.0",
    "airspy": "libairspy.so.0",
    "bladerf": "libbladeRF.so.2",
}
_FLAGS = ["-std=c++17", "-O3", "-fno-trapping-math", "-shared", "-fPIC", "-pthread"]
_VARIABLES = {
    *("tones", "noise", "ramp", "needs_bias", "log", "fault_file"),
    *("image", "spur", "dc", "droop", "alias"),
    *("tuner", "model", "library", "ppm"),
}


def standin_environment(**variables) -> dict[str, str]:
    """The variables that put the stand-ins under SoapySDR in a new process.

    Each keyword becomes STANDIN_<NAME>, which is read when a radio is opened.

        tones=HZ:DB[:ON_MS:PERIOD_MS],...
                            carriers, at DB + the true gain in dBFS. A keyed one is on while Unix
                            time modulo the period is under ON_MS
        noise=DBFS          in total, whatever the gain: -44 by default. Much less does not
                            dither 8 bits
        ramp=1              a counter instead, which `readings.ramp_counts` reads
        needs_bias=1        an active antenna: no carriers unless the bias tee is truly on
        log=PATH            the true state, which `readings.true_state` reads
        fault_file=PATH     while it holds a word: stall, drop (each fourth transfer is lost),
                            gone (the handle stays dead), hang or crash

    A front end's faults:

        image=DB            each carrier's mirror about the centre, this much weaker
        spur=OFFSET_HZ:DBFS, dc=DBFS
        droop=1             carriers and noise sag by 1.3 dB at 0.4 of the rate
        alias=1             carriers fold in: -6 dB at 0.5 of the rate, -30 at 0.6, -60 at 0.7

    For the RTL-SDR:

        tuner=e4000         in place of an R820T
        model=v4            an RTL-SDR Blog V4
        library=old         librtlsdr 0.6.0, which mistunes a V4. Fixed for the life of a process
        ppm=PPM             the crystal's error

    The true gain, in dB:

        rtlsdr              the tuner's step, plus an E4000's IF stages less the 24 that they start
                            with; 0 in direct sampling
        hackrf              LNA + VGA + AMP
        airspy              LNA + MIX + VGA, each from the R820T's table for its register
        bladerf             the stage "full": the overall gain + 17, 11 or 2, by band

    An AGC brings the strongest carrier to -15 dBFS, as far as its range allows.
    """
    if unknown := variables.keys() - _VARIABLES:
        raise TypeError(f"the stand-ins have no variable {', '.join(sorted(unknown))}")
    search = [*map(str, _folders(variables.get("library"))), os.environ.get("LD_LIBRARY_PATH")]
    return {"LD_LIBRARY_PATH": os.pathsep.join(filter(None, search))} | {
        f"STANDIN_{name.upper()}": str(int(value) if isinstance(value, bool) else value)
        for name, value in variables.items()
    }


@functools.cache
def load_standins():
    """Put the stand-ins under SoapySDR in this process, with the new librtlsdr.

    It must come before the first search for any radio, which loads every module for good, and the
    vendors' libraries with them.
    """
    for driver, soname in SONAMES.items():
        ctypes.CDLL(str(_built() / soname), ctypes.RTLD_GLOBAL)
        if not hasattr(ctypes.CDLL(soname), "is_standin"):
            raise RuntimeError(f"the real {soname} is already loaded: use a new process")
        # Once any module has been loaded by name, SoapySDR loads no others by itself.
        soapy().loadModule(_module(driver))


def _folders(library):
    return [_built() / "old", _built()] if library == "old" else [_built()]


def _module(driver):
    wanted = f"lib{driver}support.so"
    found = [path for path in soapy().listModules() if Path(path).name.lower() == wanted]
    return found[0] if found else missing(f"needs a module: apt install soapysdr-module-{driver}")


@functools.cache
def _built():
    need_soapy()
    for driver in SONAMES:
        _module(driver)
    sources = sorted(path for path in SOURCES.iterdir() if path.suffix in {".cpp", ".h", ".map"})
    digest = hashlib.sha256(b"".join(map(Path.read_bytes, sources)) + str(_FLAGS).encode())
    folder = Path(
        tempfile.gettempdir(), f"bandwatch-standins-{os.getuid()}-{digest.hexdigest()[:16]}"
    )
    folder.mkdir(mode=0o700, exist_ok=True)
    (folder / "old").mkdir(exist_ok=True)
    with (folder / "lock").open("w") as lock, ThreadPoolExecutor(os.cpu_count()) as pool:
        fcntl.flock(lock, fcntl.LOCK_EX)
        builds = [pool.submit(_compile, driver, folder) for driver in SONAMES]
        builds.append(pool.submit(_compile, "rtlsdr", folder / "old", "-DBEFORE_V4"))
        for build in builds:
            build.result()
    return folder


def _compile(driver, folder, *defines):
    library = folder / SONAMES[driver]
    if library.exists():
        return
    partial = library.with_suffix(".partial")
    # Only the vendor's names are exported, or the four would share their state in one process.
    linking = f"-Wl,-soname,{library.name},--version-script,{SOURCES / 'exports.map'}"
    command = [program("g++", "g++"), *_FLAGS, *defines, linking, SOURCES / f"{driver}.cpp"]
    built = subprocess.run([*command, "-o", partial], capture_output=True, text=True)
    if built.returncode and ".h: No such file" in built.stderr:
        missing(f"needs the vendor's header: apt install lib{driver}-dev")
    assert built.returncode == 0, built.stderr
    partial.rename(library)
