"""Read the makers' tables that a sensor definition names."""

from functools import partial
from pathlib import Path, PureWindowsPath
from typing import TypeVar

from bandwatch.documents.errors import FileError
from bandwatch.documents.model import Document
from capabilities.home import find_file
from capabilities.last_good import Finding, Reader
from hardware.definition import curves
from hardware.definition.curves import Curve, Figure
from hardware.definition.model import SensorDefinition

Part = TypeVar("Part", bound=Document)


def with_curves(definition: SensorDefinition, configs: Path, reader: Reader) -> SensorDefinition:
    """A table that cannot be read covers nothing, so whatever needs it is refused."""

    def filled(part: Part, *figures: Figure) -> Part:
        named = {each: getattr(part, f"{each.name}_table") for each in figures}
        return part.model_copy(
            update={
                f"{figure.name}_table": _read(curve, figure, configs, reader) or curve
                for figure, curve in named.items()
                if curve and curve.file and not curve.points
            }
        )

    changes: dict[str, Document] = {}
    if definition.antenna:
        changes["antenna"] = filled(definition.antenna, *curves.OF_ANTENNA)
    if preselector := definition.preselector:
        sources = tuple(filled(each, curves.ENR) for each in preselector.cal_sources)
        changes["preselector"] = preselector.model_copy(update={"cal_sources": sources})
    return definition.model_copy(update=changes)


def _read(curve: Curve, figure: Figure, configs: Path, reader: Reader) -> Curve | None:
    # This kind of path takes either slash.
    name = PureWindowsPath(curve.file or "")
    if name.anchor or ".." in name.parts:
        reader.errors.append(
            Finding(str(curve.file), f"the {figure.name} table must be in configs/")
        )
        return None
    path = find_file(configs.joinpath(*name.parts))
    if not path.is_file():
        cause = f"No such file, though the definition has it as {figure.name}"
        reader.errors.append(Finding(reader.name_of(path), cause))
        return None
    return reader.read(path, partial(_parse, curve, figure))


def _parse(curve: Curve, figure: Figure, path: Path, warnings: list[str]) -> Curve:
    try:
        with path.open("rb") as file:
            return curves.parse_csv(file.read(curves.MAX_BYTES + 1), curve, figure)
    except OSError as error:
        raise FileError(path, error.strerror) from error


def files_named(definition: SensorDefinition) -> list[str]:
    """Its tables and its certificate, in lower case."""
    sources = definition.preselector.cal_sources if definition.preselector else ()
    tables = [each.enr_table for each in sources]
    tables += [
        getattr(definition.antenna, f"{each.name}_table", None) for each in curves.OF_ANTENNA
    ]
    names = [each.file for each in tables if each]
    if certificate := definition.certificate:
        names += [certificate.path, certificate.name]
    return [part.lower() for name in names if name for part in PureWindowsPath(name).parts]
