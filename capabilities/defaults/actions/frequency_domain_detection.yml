frequency_domain_detection:
  name: frequency_domain_detection
  adjustable: all
