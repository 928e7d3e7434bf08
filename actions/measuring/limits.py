"""The most that one task may ask for. Each is far above real use, and bounds memory or time."""

MAX_STEPS = 1000
MAX_HOPS = 20_000
MAX_FFT_SIZE = 2**20
MAX_CAPTURE_S = 3600
MAX_TASK_S = 6 * 3600
# Histograms count in 32 bits.
MAX_COUNT = 4_000_000_000
# Values in a processed result, which is held in memory.
MAX_POINTS = 2**23
# Bounds fft_size × min(nffts, RANKED_ROWS), the memory behind a median: about 512 MiB.
MAX_RANKED_VALUES = 2**27
RANKED_ROWS = 8192
MAX_FILTERS = 8
MAX_IIR_ORDER = 32
MAX_FIR_TAPS = 16_383
