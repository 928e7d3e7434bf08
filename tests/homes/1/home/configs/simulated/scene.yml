emitters:
  - {frequency: 1 GHz, power_dbm: -60}
