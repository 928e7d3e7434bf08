single_frequency_fft:
  name: own
  frequency: 1 GHz
  fft_size: 16
  nffts: 4
