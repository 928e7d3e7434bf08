monitor_sigan:
  name: monitor_sigan
  adjustable: all
