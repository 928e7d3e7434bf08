occupancy:
  name: occupancy
  adjustable: all
