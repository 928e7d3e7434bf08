emitters:
  - {frequency: 1003 MHz, power_dbm: -60}
