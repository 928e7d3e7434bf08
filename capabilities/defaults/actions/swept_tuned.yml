swept_tuned:
  name: swept_tuned
  adjustable: all
