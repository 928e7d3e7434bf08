from tests.benchmarks.rows import report
from tests.soak import faults, fleet, kills

report([kills.kills, kills.kills_on_servers, faults.radio_faults, fleet.fleet])
