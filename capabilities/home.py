"""A sensor's home: its configuration, recordings and calibrations."""

from contextlib import suppress
from pathlib import Path

from bandwatch.documents.files import write_atomically
from bandwatch.service.home import ServiceHome

FORMAT = 2
DEFAULTS = Path(__file__).with_name("defaults")


class ArchiveHome(ServiceHome):
    """Of a service that holds results: a sensor, or a manager."""

    @property
    def configs(self) -> Path:
        return self.path / "configs"

    @property
    def recordings(self) -> Path:
        return self.path / "recordings"

    def _folders(self) -> list[Path]:
        return [self.recordings, *super()._folders()]


class Home(ArchiveHome):
    format = FORMAT

    @property
    def calibrations(self) -> Path:
        """Every table that the sensor has measured."""
        return self.path / "calibrations"

    def _fill_in(self) -> None:
        for default in sorted(DEFAULTS.rglob("*.*")):
            target = self.configs / default.relative_to(DEFAULTS)
            if not find_file(target).exists():
                write_atomically(target, default.read_bytes(), replace=False)

    def _upgrade(self) -> None:
        """From format 1."""
        actions, new = find_file(self.configs / "actions"), DEFAULTS / "actions/receiver_cal.yml"
        # An operator who has removed the default actions does not want another.
        has_defaults = any((actions / each.name).exists() for each in new.parent.iterdir())
        if has_defaults and not find_file(actions / new.name).exists():
            with suppress(OSError):
                write_atomically(actions / new.name, new.read_bytes(), replace=False)


def find_file(path: Path) -> Path:
    """`path`, or the file beside it whose name differs only in letter case."""
    if path.exists() or not path.parent.is_dir():
        return path
    twins = (each for each in path.parent.iterdir() if each.name.lower() == path.name.lower())
    return min(twins, default=path)
