sync_gps:
  name: sync_gps
  adjustable: all
