"""The `BANDWATCH_*` variables, from the environment or the home's `.env`."""

import re
from collections.abc import Mapping
from ipaddress import IPv4Network, IPv6Network, ip_network
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

import platformdirs
from pydantic import AfterValidator, BeforeValidator, Field

from bandwatch.documents.errors import FileError, InvalidInputError, Problem
from bandwatch.documents.files import read_text
from bandwatch.documents.model import Document, any_case, validate
from bandwatch.documents.quantities import Count, Flag, Megabytes, Number, Seconds, Text
from bandwatch.service.home import ServiceHome

PREFIX = "BANDWATCH_"
MEGABYTE = 10**6
Network = IPv4Network | IPv6Network
LogLevel = Literal["DEBUG", "INFO", "WARNING", "ERROR"]
_CLIENT_VARIABLES = {"BANDWATCH_TOKEN", "BANDWATCH_URL", "BANDWATCH_FLEET"}
# django-environ's reader would cut a quoted value at a `#`, or keep a comment as part of a value,
# and passes over a line with spaces round its `=`.
_ASSIGNMENT = re.compile(r"""(?:export\s+)?(\w+)\s*=\s*(?:"([^"]*)"|'([^']*)'|(.*?))(?:\s+#.*)?""")


def _split(given: Any) -> Any:
    return given.replace(",", " ").split() if isinstance(given, str) else given


def _networks(given: Any) -> Any:
    return [ip_network(each, strict=False) for each in _split(given)]


def matching(pattern: str, expected: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"expected {expected}")
        return text

    return AfterValidator(check)


def _with_a_port_in_range(url: str) -> str:
    if any(int(port) >= 2**16 for port in re.findall(r"@[^@/]*:(\d+)(?:/[^@]*)?$", url)):
        raise ValueError("its port must be at most 65535")
    return url


Networks = Annotated[tuple[Network, ...], BeforeValidator(_networks)]
Timeout = Annotated[Seconds, Field(gt=0, le=600)]
Bind = Annotated[Text, matching(r"unix:.+|.+:\d{1,5}", "HOST:PORT or unix:PATH")]
_DATABASE = matching(r"(postgres(ql)?|sqlite)://.+", "postgresql://USER:PASSWORD@HOST/NAME")
_BROKER = matching(r"(rediss?|redis\+socket)://.+", "redis://HOST:PORT/NUMBER")


class ServiceOptions(Document):
    """docs/reference/configuration.md says what each one does."""

    # The home's name in the user's data directory, unless BANDWATCH_HOME gives another place.
    default_home: ClassVar[str] = "bandwatch"
    # Variables without our prefix that are understood too, and the option that each sets.
    other_variables: ClassVar[Mapping[str, str]] = {}

    home: Path
    bind: Bind = "127.0.0.1:8000"
    demo: Flag = False
    reserve_mb: Annotated[Megabytes, Field(ge=0)] = 500

    history_days: Annotated[Number, Field(gt=0, le=36_500)] | None = None
    history_mb: Annotated[Megabytes, Field(gt=0)] | None = None

    callback_allow: Networks = ()
    callback_timeout: Timeout = 10

    database_url: Annotated[Text, _DATABASE, AfterValidator(_with_a_port_in_range)] | None = None
    broker_url: Annotated[Text, _BROKER] | None = None
    secret_key: Annotated[Text, Field(min_length=50)] | None = None
    allowed_hosts: Annotated[tuple[Text, ...], BeforeValidator(_split)] = ("*",)
    tls: Flag = False
    trusted_proxies: Networks = ()
    web_workers: Annotated[Count, Field(ge=1, le=64)] = 1
    log_level: Annotated[LogLevel, any_case(get_args(LogLevel))] = "INFO"

    @property
    def folders(self) -> ServiceHome:
        return ServiceHome(self.home)

    @property
    def image_origins(self) -> tuple[str, ...]:
        """The other hosts from which its pages may load images."""
        return ()

    @property
    def reserve_bytes(self) -> int:
        return round(self.reserve_mb * MEGABYTE)

    @classmethod
    def read(cls, environment: Mapping[str, str], warnings: list[str] | None = None) -> Self:
        """The environment wins over `.env`. An empty value counts as not set."""
        home = environment.get(f"{PREFIX}HOME") or platformdirs.user_data_dir(cls.default_home)
        path = Path(home).expanduser().absolute()
        given: dict[str, Any] = {}
        warnings = [] if warnings is None else warnings
        written = _read_env_file(path / ".env")
        warnings += [
            f"ignored {name} in .env, which does not begin with {PREFIX}"
            for name in written
            if not name.startswith(PREFIX) and name not in cls.other_variables
        ]
        for source in (written, environment):
            variables = {name: value for name, value in source.items() if value.strip()}
            given |= {
                ours: variables[old]
                for old, ours in cls.other_variables.items()
                if old in variables
            }
            given |= {
                name.removeprefix(PREFIX).lower(): value
                for name, value in variables.items()
                if name.startswith(PREFIX) and name not in _CLIENT_VARIABLES
            }
        try:
            return validate(cls, given | {"home": path}, warnings)
        except InvalidInputError as error:
            named = (Problem(PREFIX + field.upper(), cause) for field, cause in error.problems)
            raise InvalidInputError(named) from None


def _read_env_file(path: Path) -> dict[str, str]:
    variables = {}
    for number, line in enumerate(read_text(path).split("\n") if path.is_file() else (), 1):
        if match := _ASSIGNMENT.fullmatch(line.strip()):
            variables[match[1].upper()] = match[2] or match[3] or match[4] or ""
        elif line.strip() and not line.lstrip().startswith("#"):
            raise FileError(path, f"line {number}: expected NAME=VALUE")
    return variables
