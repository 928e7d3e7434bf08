triggered_iq:
  name: triggered_iq
  adjustable: all
