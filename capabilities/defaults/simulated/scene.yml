# What the simulated radio hears. Edits apply from the next task on.
# Powers are at the antenna output. An emitter with no bandwidth is a plain carrier.

preselector:
  gain: 20 dB
  noise_figure: 3 dB
  enr: 15 dB
  temperature: 25

receiver:
  noise_figure: 8 dB

emitters:
  # Broadcast
  - {name: FM station, frequency: 88.5 MHz, bandwidth: 180 kHz, power_dbm: -66}
  - {name: FM station, frequency: 90.9 MHz, bandwidth: 180 kHz, power_dbm: -78}
  - {name: FM station, frequency: 93.3 MHz, bandwidth: 180 kHz, power_dbm: -58}
  - {name: FM station, frequency: 96.1 MHz, bandwidth: 180 kHz, power_dbm: -84}
  - {name: FM station, frequency: 98.7 MHz, bandwidth: 180 kHz, power_dbm: -55}
  - {name: FM station, frequency: 101.1 MHz, bandwidth: 180 kHz, power_dbm: -71}
  - {name: FM station, frequency: 104.3 MHz, bandwidth: 180 kHz, power_dbm: -62}
  - {name: FM station, frequency: 106.7 MHz, bandwidth: 180 kHz, power_dbm: -88}
  - {name: Television, frequency: 557 MHz, bandwidth: 5.4 MHz, power_dbm: -62}
  - {name: LTE downlink, frequency: 739 MHz, bandwidth: 9 MHz, power_dbm: -64}
  - {name: LTE downlink, frequency: 751 MHz, bandwidth: 9 MHz, power_dbm: -58}

  # Carriers
  - {name: Navigation beacon, frequency: 113.2 MHz, power_dbm: -80}
  - {name: Reference carrier, frequency: 1000 MHz, power_dbm: -60}

  # Bursts
  - {name: Tower, frequency: 118.3 MHz, bandwidth: 8 kHz, power_dbm: -68,
     on_ms: 7000, period_ms: 7000, probability: 0.5}
  - {name: Aircraft, frequency: 121.9 MHz, bandwidth: 8 kHz, power_dbm: -82,
     on_ms: 5000, period_ms: 5000, probability: 0.3}
  - {name: Approach, frequency: 125.6 MHz, bandwidth: 8 kHz, power_dbm: -75,
     on_ms: 11000, period_ms: 11000, probability: 0.6}
  - {name: Telemetry link, frequency: 433.3 MHz, bandwidth: 20 kHz, power_dbm: -84,
     on_ms: 60, period_ms: 100, rise_ms: 1}
  - {name: Weather station, frequency: 433.92 MHz, bandwidth: 40 kHz, power_dbm: -66,
     on_ms: 40, period_ms: 160, probability: 0.7, rise_ms: 1}
  - {name: Remote control, frequency: 434.42 MHz, bandwidth: 15 kHz, power_dbm: -74,
     on_ms: 25, period_ms: 125, probability: 0.4, rise_ms: 1}
  - {name: Utility meter, frequency: 868.95 MHz, bandwidth: 200 kHz, power_dbm: -70,
     on_ms: 8, period_ms: 400}

  # Comes and goes, for a watch to catch. It stays off long enough for an alert to close.
  - {name: Interferer, frequency: 434.65 MHz, bandwidth: 60 kHz, power_dbm: -78,
     on_ms: 36000, period_ms: 140000, rise_ms: 1}

  # A shared band: a pulsed radar and a time-division network
  - {name: Radar, frequency: 3552.5 MHz, power_dbm: -45, on_ms: 0.02, period_ms: 1}
  - {name: TDD base station, frequency: 3557 MHz, bandwidth: 4 MHz, power_dbm: -72,
     on_ms: 3.7, period_ms: 5}
