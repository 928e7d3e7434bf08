"""Where a daemon such as gpsd listens."""

from bandwatch.documents.errors import InvalidInputError

Address = tuple[str, int]
ROTCTLD_PORT = 4533


def split_address(text: str, name: str, default_port: int) -> Address:
    host, _, port = text.rpartition(":") if text.count(":") == 1 or "]:" in text else (text, "", "")
    if port and not (port.isdecimal() and 0 < int(port) < 2**16):
        raise InvalidInputError.about(name, f"{text!r} is not HOST or HOST:PORT")
    return host.strip("[]") or "127.0.0.1", int(port or default_port)


def rotctld_address(text: str) -> Address:
    return split_address(text, "rotator", ROTCTLD_PORT)
