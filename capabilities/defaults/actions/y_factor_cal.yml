y_factor_cal:
  name: y_factor_cal
  adjustable: all
