receiver_cal:
  name: receiver_cal
  adjustable: all
