time_domain_detection:
  name: time_domain_detection
  adjustable: all
