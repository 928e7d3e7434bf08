// Stands in for libbladeRF 2.4, with the first receive channel of one bladeRF 2.0 micro.
#include <libbladeRF.h>

#include <cstring>
#include <optional>

#include "bladerf_absent.h"
#include "bladerf_sync.h"

using namespace standin;

namespace {

constexpr char SERIAL[] = "00000000000000000000000000000001", ANY_SERIAL[] = "ANY";
constexpr bladerf_channel RX = BLADERF_CHANNEL_RX(0);
constexpr bladerf_range FREQUENCIES{70'000'000, 6'000'000'000, 2, 1};
constexpr bladerf_range RATES{520'834, 61'440'000, 1, 1}, FILTERS{200'000, 56'000'000, 1, 1};

// The AD9361 has a table of gains for each band, and keeps its index across a retune.
struct Band {
    double top;
    bladerf_range full, overall;

    static constexpr int LAST_INDEX = 76;
    int gain_at(int index) const { return std::max(full.max - (LAST_INDEX - index), full.min); }
    int index_of(int64_t gain) const {
        return LAST_INDEX - (full.max - std::clamp(gain, full.min, full.max));
    }
    int offset() const { return overall.max - full.max; }
};

constexpr Band BANDS[] = {{1.3e9, {1, 77, 1, 1}, {-16, 60, 1, 1}},
                          {4e9, {-4, 71, 1, 1}, {-15, 60, 1, 1}},
                          {6e9, {-10, 62, 1, 1}, {-12, 60, 1, 1}}};

bool within(const bladerf_range &range, int64_t value) {
    return value >= range.min && value <= range.max;
}

bool is_full(const char *stage) { return std::strcmp(stage, "full") == 0; }

}  // namespace

struct bladerf {
    Receiver receiver{{12, 2048}};
    std::mutex ring_mutex;
    std::optional<SyncRing> ring;
    std::atomic<int64_t> epoch = 0;
    uint32_t gpio = 0;

    FrontEnd front{2.4e9, 30.72e6, 0, 18e6};
    bladerf_gain_mode mode = BLADERF_GAIN_SLOWATTACK_AGC;
    int gain_index = Band::LAST_INDEX;
    bool enabled = false;

    const Band &band() const {
        return *std::find_if(BANDS, BANDS + 2,
                             [&](const Band &band) { return front.frequency <= band.top; });
    }

    // Other channels take any setting and keep none.
    template <class Setting, class Value>
    int set(bladerf_channel channel, Setting &setting, Value value) {
        if (receiver.gone()) return BLADERF_ERR_NODEV;
        if (channel == RX) setting = value;
        update();
        return 0;
    }

    template <class Result, class Value>
    int get(Result *result, Value value) {
        if (receiver.gone()) return BLADERF_ERR_NODEV;
        if (result) *result = value;
        return 0;
    }

    void update() {
        bool agc = mode != BLADERF_GAIN_MGC;
        front.gain = agc && enabled
                         ? receiver.automatic_gain(front, band().full.min, band().full.max)
                         : band().gain_at(gain_index);
        receiver.log.state("full", front.gain);
        receiver.log.state("agc", agc);
        receiver.log.state("enabled", enabled);
        receiver.apply(front);
    }

    void end_stream() {
        std::lock_guard lock(ring_mutex);
        if (ring) receiver.log.state("stream", 0);
        ring.reset();
    }
};

void bladerf_init_devinfo(bladerf_devinfo *info) {
    *info = {};
    std::strcpy(info->serial, ANY_SERIAL);
}

// Only the serial number counts.
int bladerf_get_devinfo_from_str(const char *text, bladerf_devinfo *info) {
    bladerf_init_devinfo(info);
    if (const char *serial = std::strstr(text, "serial="))
        std::sscanf(serial, "serial=%32s", info->serial);
    return 0;
}

bool bladerf_devinfo_matches(const bladerf_devinfo *a, const bladerf_devinfo *b) {
    std::string first = a->serial, second = b->serial;
    return first == ANY_SERIAL || second == ANY_SERIAL || first.find(second) == 0 ||
           second.find(first) == 0;
}

int bladerf_get_device_list(bladerf_devinfo **devices) {
    if (!plugged_in()) return BLADERF_ERR_NODEV;
    *devices = new bladerf_devinfo{};
    (*devices)->backend = BLADERF_BACKEND_LIBUSB;
    std::strcpy((*devices)->serial, SERIAL);
    return 1;
}

void bladerf_free_device_list(bladerf_devinfo *devices) { delete devices; }

int bladerf_open_with_devinfo(bladerf **dev, bladerf_devinfo *wanted) {
    bladerf_devinfo fitted{};
    std::strcpy(fitted.serial, SERIAL);
    if (!plugged_in() || (wanted && !bladerf_devinfo_matches(&fitted, wanted)))
        return BLADERF_ERR_NODEV;
    if (Receiver::claimed.exchange(true)) return BLADERF_ERR_NODEV;
    *dev = new bladerf;
    (*dev)->update();
    return 0;
}

void bladerf_close(bladerf *dev) {
    bladerf_enable_module(dev, RX, false);
    delete dev;
}

int bladerf_enable_module(bladerf *dev, bladerf_channel channel, bool enable) {
    if (channel == RX && !enable) dev->end_stream();
    return dev->set(channel, dev->enabled, enable);
}

int bladerf_set_frequency(bladerf *dev, bladerf_channel channel, bladerf_frequency frequency) {
    if (!within(FREQUENCIES, frequency)) return BLADERF_ERR_RANGE;
    sleep_for(0.005);
    return dev->set(channel, dev->front.frequency, frequency);
}

int bladerf_get_frequency(bladerf *dev, bladerf_channel, bladerf_frequency *frequency) {
    return dev->get(frequency, dev->front.frequency);
}

// All channels share the clock. The filter does not follow it.
int bladerf_set_rational_sample_rate(bladerf *dev, bladerf_channel, bladerf_rational_rate *rate,
                                     bladerf_rational_rate *actual) {
    if (!within(RATES, rate->integer)) return BLADERF_ERR_RANGE;
    dev->set(RX, dev->front.rate, rate->integer);
    return bladerf_get_rational_sample_rate(dev, RX, actual);
}

int bladerf_get_rational_sample_rate(bladerf *dev, bladerf_channel, bladerf_rational_rate *rate) {
    return dev->get(rate, bladerf_rational_rate{uint64_t(dev->front.rate), 0, 1});
}

int bladerf_set_bandwidth(bladerf *dev, bladerf_channel channel, bladerf_bandwidth bandwidth,
                          bladerf_bandwidth *actual) {
    dev->set(channel, dev->front.filter, std::clamp<int64_t>(bandwidth, FILTERS.min, FILTERS.max));
    return bladerf_get_bandwidth(dev, channel, actual);
}

int bladerf_get_bandwidth(bladerf *dev, bladerf_channel, bladerf_bandwidth *bandwidth) {
    return dev->get(bandwidth, dev->front.filter);
}

// The default mode reads back under its own name, which the module does not take for automatic.
int bladerf_set_gain_mode(bladerf *dev, bladerf_channel channel, bladerf_gain_mode mode) {
    return dev->set(channel, dev->mode,
                    mode == BLADERF_GAIN_DEFAULT ? BLADERF_GAIN_SLOWATTACK_AGC : mode);
}

int bladerf_get_gain_mode(bladerf *dev, bladerf_channel, bladerf_gain_mode *mode) {
    return dev->get(mode, dev->mode);
}

// Succeeds, and does nothing, under AGC or while the channel is off.
int bladerf_set_gain_stage(bladerf *dev, bladerf_channel channel, const char *stage,
                           bladerf_gain gain) {
    if (!is_full(stage)) return BLADERF_ERR_INVAL;
    bool registers = dev->enabled && dev->mode == BLADERF_GAIN_MGC;
    return dev->set(channel, dev->gain_index,
                    registers ? dev->band().index_of(gain) : dev->gain_index);
}

int bladerf_get_gain_stage(bladerf *dev, bladerf_channel, const char *stage, bladerf_gain *gain) {
    return is_full(stage) ? dev->get(gain, dev->front.gain) : BLADERF_ERR_INVAL;
}

int bladerf_set_gain(bladerf *dev, bladerf_channel channel, bladerf_gain gain) {
    return bladerf_set_gain_stage(dev, channel, "full", gain - dev->band().offset());
}

int bladerf_get_gain(bladerf *dev, bladerf_channel, bladerf_gain *gain) {
    return dev->get(gain, dev->front.gain + dev->band().offset());
}

int bladerf_get_gain_stages(bladerf *, bladerf_channel, const char **stages, size_t room) {
    if (stages && room) *stages = "full";
    return 1;
}

int bladerf_get_gain_range(bladerf *dev, bladerf_channel, const bladerf_range **range) {
    return dev->get(range, &dev->band().overall);
}

int bladerf_get_gain_stage_range(bladerf *dev, bladerf_channel, const char *stage,
                                 const bladerf_range **range) {
    return is_full(stage) ? dev->get(range, &dev->band().full) : BLADERF_ERR_INVAL;
}

int bladerf_get_frequency_range(bladerf *, bladerf_channel, const bladerf_range **range) {
    *range = &FREQUENCIES;
    return 0;
}

int bladerf_get_sample_rate_range(bladerf *, bladerf_channel, const bladerf_range **range) {
    *range = &RATES;
    return 0;
}

int bladerf_get_bandwidth_range(bladerf *, bladerf_channel, const bladerf_range **range) {
    *range = &FILTERS;
    return 0;
}

// Module 0.4.1 has no setting that calls these two.
int bladerf_set_bias_tee(bladerf *dev, bladerf_channel channel, bool on) {
    return dev->set(channel, dev->front.bias_tee, on);
}

int bladerf_get_bias_tee(bladerf *dev, bladerf_channel, bool *on) {
    return dev->get(on, dev->front.bias_tee);
}

int bladerf_sync_config(bladerf *dev, bladerf_channel_layout layout, bladerf_format format,
                        unsigned buffers, unsigned buffer_size, unsigned transfers, unsigned) {
    if (layout != BLADERF_RX_X1 || format != BLADERF_FORMAT_SC16_Q11_META)
        return BLADERF_ERR_UNSUPPORTED;
    if (transfers == 0 || transfers >= buffers || buffer_size == 0 || buffer_size % 1024)
        return BLADERF_ERR_INVAL;
    if (dev->receiver.gone()) return BLADERF_ERR_NODEV;
    std::lock_guard lock(dev->ring_mutex);
    dev->ring.emplace(dev->receiver, buffers, buffer_size, transfers);
    return 0;
}

int bladerf_sync_rx(bladerf *dev, void *samples, unsigned count, bladerf_metadata *meta,
                    unsigned timeout_ms) {
    std::lock_guard lock(dev->ring_mutex);
    if (!dev->ring || !meta) return BLADERF_ERR_INVAL;
    if (!dev->enabled) {
        sleep_for(timeout_ms / 1e3);
        return BLADERF_ERR_TIMEOUT;
    }
    return dev->ring->read(static_cast<int16_t *>(samples), count, *meta, timeout_ms, dev->epoch);
}

int bladerf_get_timestamp(bladerf *dev, bladerf_direction, bladerf_timestamp *timestamp) {
    return dev->get(timestamp, dev->receiver.now() - dev->epoch);
}

int bladerf_config_gpio_read(bladerf *dev, uint32_t *bits) { return dev->get(bits, dev->gpio); }

// The module sets the time by switching the timestamp counter off and on.
int bladerf_config_gpio_write(bladerf *dev, uint32_t bits) {
    if (bits & ~dev->gpio & BLADERF_GPIO_TIMESTAMP) {
        std::lock_guard lock(dev->ring_mutex);
        if (dev->ring) dev->ring->catch_up(dev->epoch, dev->receiver.fault());
        dev->epoch = dev->receiver.now();
    }
    return dev->set(RX, dev->gpio, bits);
}

const char *bladerf_backend_str(bladerf_backend) { return "libusb"; }
const char *bladerf_get_board_name(bladerf *) { return "bladerf2"; }
size_t bladerf_get_channel_count(bladerf *, bladerf_direction) { return 2; }
int bladerf_get_fpga_size(bladerf *dev, bladerf_fpga_size *size) {
    return dev->get(size, BLADERF_FPGA_A4);
}
int bladerf_get_rfic_temperature(bladerf *dev, float *celsius) { return dev->get(celsius, 35); }
int bladerf_get_loopback(bladerf *dev, bladerf_loopback *mode) {
    return dev->get(mode, BLADERF_LB_NONE);
}

int bladerf_get_serial_struct(bladerf *, bladerf_serial *serial) {
    std::strcpy(serial->serial, SERIAL);
    return 0;
}

int bladerf_fw_version(bladerf *, struct bladerf_version *version) {
    *version = {2, 3, 2, "2.3.2"};
    return 0;
}

int bladerf_fpga_version(bladerf *, struct bladerf_version *version) {
    *version = {0, 14, 0, "0.14.0"};
    return 0;
}

int bladerf_get_rfic_rssi(bladerf *dev, bladerf_channel, int32_t *preamble, int32_t *symbol) {
    *preamble = -60;
    return dev->get(symbol, -60);
}

int bladerf_get_correction(bladerf *dev, bladerf_channel, bladerf_correction,
                           bladerf_correction_value *value) {
    return dev->get(value, 0);
}

int bladerf_expansion_get_attached(bladerf *dev, bladerf_xb *board) {
    return dev->get(board, BLADERF_XB_NONE);
}

int bladerf_get_loopback_modes(bladerf *, const bladerf_loopback_modes **modes) {
    static constexpr bladerf_loopback_modes NONE{"none", BLADERF_LB_NONE};
    if (modes) *modes = &NONE;
    return 1;
}

bool bladerf_is_loopback_mode_supported(bladerf *, bladerf_loopback mode) {
    return mode == BLADERF_LB_NONE;
}
