channel_statistics:
  name: channel_statistics
  adjustable: all
