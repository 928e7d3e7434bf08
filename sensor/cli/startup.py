from bandwatch.service.startup import start_process
from capabilities.options import Options


def start_django(process: str, *, upgrade: bool = True) -> Options:
    return start_process(process, Options, "sensor.settings", upgrade=upgrade)
