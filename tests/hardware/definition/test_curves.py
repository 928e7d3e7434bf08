import pytest

from bandwatch.documents.errors import InvalidInputError
from hardware.definition.curves import ANTENNA_FACTOR, CABLE_LOSS, ENR, GAIN, Curve, parse_csv
from hardware.definition.loading import parse_definition
from hardware.definition.model import SensorDefinition, plain

POINTS = ((100e6, 2.5), (1500e6, 6))
BOTH = "Freq. MHz,AF dB/m,Gain (numeric),Gain dBi\n100,7.7,1.78,2.5\n1500,27.7,3.98,6\n"


def read(text, figure=GAIN, column=None):
    return parse_csv(text.encode(), Curve(file="maker.csv", column=column), figure)


@pytest.mark.parametrize(
    "written",
    [
        [[1500e6, 6], ["100 MHz", "2.5 dBi"]],
        {"100M": 2.5, "1.5 GHz": 6},
        {"points": [[100e6, 2.5], [1500e6, 6]]},
    ],
)
def test_a_table_in_the_definition_is_interpolated_and_never_extrapolated(written):
    definition = parse_definition({"antenna": {"Gain": written}}, [])
    antenna = definition.antenna
    assert (antenna.gain, antenna.gain_table.points) == (None, POINTS)
    gains = [antenna.gain_at(each) for each in (99e6, 100e6, 500e6, 1500e6, 1501e6)]
    assert gains == [None, 2.5, 3.5, 6, None]
    assert SensorDefinition.model_validate(plain(definition)) == definition


def test_an_antenna_factor_gives_the_gain():
    # A half-wave dipole at 100 MHz has 8.06 dB/m.
    antenna = parse_definition({"antenna": {"antenna_factor": "8.06 dB/m"}}, []).antenna
    assert antenna.gain_at(100e6) == pytest.approx(2.15, abs=0.02)


@pytest.mark.parametrize("factor", [12, "see the certificate"])
def test_keys_that_were_once_ignored_change_no_gain_and_refuse_no_file(factor):
    written = {"antenna": {"gain": 2, "antenna_factor": factor}, "certificate": {"date": "May"}}
    definition = parse_definition(written, warnings := [])
    assert definition.antenna.gain_at(1e9) == 2
    assert warnings[-1] == "date: cannot read 'May'; left out"


@pytest.mark.parametrize(
    "stray",
    [
        {"gain_table": "see the data sheet"},
        {"Gain Tables": [1, 2]},
        {"antenna_factor": [18.2, 19.5]},
        {"antenna_factor": {"unit": "dB/m"}},
        {"antenna_factor": [[1e8, 900]]},
    ],
)
def test_nor_do_those_that_look_like_tables(stray):
    antenna = parse_definition({"antenna": {"gain": 2} | stray}, warnings := []).antenna
    assert antenna.gain_at(1e9) == 2
    assert [each.partition(": cannot read")[0] for each in warnings] == [*stray]


def test_a_remark_says_nothing_of_the_decimal_mark():
    assert read('MHz,Gain,Site\n145.500,2,"12, High St"\n').points == ((145.5e6, 2),)


@pytest.mark.parametrize(
    ("text", "figure"),
    [
        (BOTH, GAIN),
        ("Model,LP-1\nSerial,77\n\nFrequency,Gain\nGHz,dBi\n0.1,2.5\n1.5,6\nEnd of report\n", GAIN),
        ("Gain [dBd];f/kHz\n0,35;100.000\n3,85;1.500.000\n", GAIN),
        ("MHz,Gain over dipole (dB)\n100,0.35\n1500,3.85\n", GAIN),
        ("MHz,Value (dB)\n100,2.5\n1500,6\n", CABLE_LOSS),
        ("100000000,2.5\n1.5e9,6\n", ENR),
        ("# ENR\n100 MHz\t2.5 dB\n1.5 GHz\t6 dB\n", ENR),
        ("Freq(Hz),S11(dB),S21(dB)\n1e8,-30,-2.5\n1.5e9,-20,-6\n", CABLE_LOSS),
        ("freq_mhz,Return loss,Insertion loss\n100,30,2.5\n1500,20,6\n", CABLE_LOSS),
    ],
)
def test_tables_as_makers_supply_them(text, figure):
    assert read(text, figure).points == POINTS


def test_one_file_may_serve_two_figures_and_a_column_may_be_named():
    assert read(BOTH, ANTENNA_FACTOR).at(800e6) == pytest.approx(17.7)
    assert read("MHz,Gain 1 m,Gain 3 m\n100,1,2\n", column="gain 3 m").at(100e6) == 2


@pytest.mark.parametrize(
    ("text", "figure", "cause"),
    [
        ("Frequency,Gain\n100,2.5\n1500,6\n", GAIN, "frequencies have no unit"),
        ("MHz,Antenna factor\n100,7.7\n", GAIN, "which column is the gain"),
        ("MHz,Gain 1 m,Gain 3 m\n100,1,2\n", GAIN, "which column is the gain"),
        ("MHz,Gain (abs)\n100,20\n", GAIN, "which column is the gain"),
        ("MHz,VSWR\n100,1.5\n", GAIN, "which column is the gain"),
        ("MHz,Magnetic antenna factor\n1,-31\n", ANTENNA_FACTOR, "which column"),
        ("MHz,S11 (dB)\n100,20\n", CABLE_LOSS, "which column is the cable_loss"),
        ("MHz,Loss\n100,-2\n", CABLE_LOSS, "a loss is a positive number"),
        ("MHz,ENR\n100,15\n200,l5\n", ENR, "line 3: cannot read 'l5'"),
        ("MHz,ENR\n100,l5\n200,15\n", ENR, "line 2: cannot read 'l5'"),
        ("MHz,ENR\n100,15\n200,\n", ENR, "line 3: a cell is empty"),
        ("MHz,ENR\n100,15,2\n", ENR, "line 2: has more cells than the header"),
        ("MHz,ENR\n100,15\n100,14\n", ENR, "100 MHz is given twice"),
        ("MHz,ENR\n100,\n200,15\n", ENR, "line 2: a cell is empty"),
        ("MHz,ENR\n#REF!,15\n200,15\n", ENR, "line 2: cannot read"),
        ("MHz,ENR\n", ENR, "has no row"),
    ],
)
def test_what_could_be_misread_is_refused(text, figure, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read(text, figure)


@pytest.mark.parametrize("unit", ["dB/100m", "dB/km", "dB per metre", "dB/foot", "dB/100'"])
@pytest.mark.parametrize("is_named", [False, True])
def test_a_loss_per_length_is_never_the_cables(unit, is_named):
    with pytest.raises(InvalidInputError, match="has the loss per length"):
        read(f"MHz,Loss {unit}\n100,7.7\n", CABLE_LOSS, f"Loss {unit}" if is_named else None)
