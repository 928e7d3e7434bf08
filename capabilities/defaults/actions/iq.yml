iq:
  name: iq
  adjustable: all
