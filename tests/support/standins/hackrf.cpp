// Stands in for libhackrf, with one HackRF One on firmware 2022.09.1. It does not transmit.
#include <libhackrf/hackrf.h>

#include <cstring>

#include "receiver.h"

using namespace standin;

namespace {

constexpr size_t TRANSFER_COUNT = 4, TRANSFER_BYTES = 262144;
constexpr char SERIAL[] = "00000000000000000000000000000001";
const std::vector<uint32_t> FILTERS = {
    1'750'000, 2'500'000,  3'500'000,  5'000'000,  5'500'000,  6'000'000,  7'000'000,  8'000'000,
    9'000'000, 10'000'000, 12'000'000, 14'000'000, 15'000'000, 20'000'000, 24'000'000, 28'000'000};

}  // namespace

struct hackrf_device {
    Receiver receiver{{8, 127}};
    Transfers transfers{receiver};
    std::thread thread;
    std::atomic<bool> streaming = false;

    // As the firmware starts, which is not what the module's getters say.
    FrontEnd front{0, 10e6, 0, 5e6};
    int lna = 40, vga = 14, amp = 0;

    template <class Setting, class Value>
    int set(Setting &setting, Value value) {
        if (receiver.gone()) return HACKRF_ERROR_LIBUSB;
        setting = value;
        update();
        return HACKRF_SUCCESS;
    }

    void update() {
        front.gain = lna + vga + amp;
        receiver.log.state("LNA", lna);
        receiver.log.state("VGA", vga);
        receiver.log.state("AMP", amp);
        receiver.apply(front);
    }

    // The firmware's idle mode powers down the amplifier and the antenna.
    int stop() {
        transfers.cancel();
        if (thread.joinable()) thread.join();
        amp = 0;
        return set(front.bias_tee, false);
    }

    int answer() { return receiver.gone() ? HACKRF_ERROR_LIBUSB : HACKRF_SUCCESS; }
};

int hackrf_init() { return HACKRF_SUCCESS; }
int hackrf_exit() { return HACKRF_SUCCESS; }

hackrf_device_list_t *hackrf_device_list() {
    static char *serials[] = {const_cast<char *>(SERIAL)};
    auto list = new hackrf_device_list_t{};
    list->serial_numbers = serials;
    list->devicecount = plugged_in();
    return list;
}

void hackrf_device_list_free(hackrf_device_list_t *list) { delete list; }

int hackrf_device_list_open(hackrf_device_list_t *, int, hackrf_device **device) {
    return hackrf_open_by_serial(SERIAL, device);
}

int hackrf_open_by_serial(const char *const serial, hackrf_device **device) {
    if (!plugged_in() || (serial && std::strcmp(serial, SERIAL))) return HACKRF_ERROR_NOT_FOUND;
    if (Receiver::claimed.exchange(true)) return HACKRF_ERROR_LIBUSB;
    *device = new hackrf_device;
    (*device)->update();
    return HACKRF_SUCCESS;
}

int hackrf_close(hackrf_device *device) {
    int result = device->stop();
    delete device;
    return result;
}

int hackrf_start_rx(hackrf_device *device, hackrf_sample_block_cb_fn callback, void *context) {
    if (device->receiver.gone()) return HACKRF_ERROR_LIBUSB;
    if (device->thread.joinable()) return HACKRF_ERROR_BUSY;
    device->transfers.submit(TRANSFER_COUNT, TRANSFER_BYTES / 2);
    device->receiver.log.state("stream", 1);
    device->streaming = true;
    device->thread = std::thread([=] {
        std::vector<uint8_t> bytes(TRANSFER_BYTES);
        hackrf_transfer transfer{device,         bytes.data(), TRANSFER_BYTES,
                                 TRANSFER_BYTES, context,      nullptr};
        device->transfers.run([&](const std::vector<int16_t> &codes, int64_t) {
            std::copy(codes.begin(), codes.end(), bytes.begin());
            return callback(&transfer) == 0;
        });
        device->streaming = false;
    });
    return HACKRF_SUCCESS;
}

int hackrf_stop_rx(hackrf_device *device) {
    return device->thread.joinable() ? device->stop() : HACKRF_ERROR_OTHER;
}

int hackrf_is_streaming(hackrf_device *device) {
    return device->streaming ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED;
}

int hackrf_set_freq(hackrf_device *device, const uint64_t frequency) {
    if (frequency >= 7'251'000'000) return HACKRF_ERROR_LIBUSB;
    sleep_for(0.001);
    return device->set(device->front.frequency, frequency);
}

// Any rate is taken, and it brings a filter with it.
int hackrf_set_sample_rate(hackrf_device *device, const double rate) {
    if (rate < 1) return HACKRF_ERROR_LIBUSB;
    device->set(device->front.rate, rate);
    return device->set(device->front.filter, hackrf_compute_baseband_filter_bw(0.75 * rate));
}

int hackrf_set_baseband_filter_bandwidth(hackrf_device *device, const uint32_t bandwidth) {
    auto filter = std::lower_bound(FILTERS.begin(), FILTERS.end(), bandwidth);
    return filter == FILTERS.end() ? HACKRF_ERROR_LIBUSB
                                   : device->set(device->front.filter, *filter);
}

// The widest filter that is no wider, or else the narrowest. Beyond the widest there is none.
uint32_t hackrf_compute_baseband_filter_bw(const uint32_t bandwidth) {
    if (bandwidth > FILTERS.back()) return 0;
    return *(std::upper_bound(FILTERS.begin() + 1, FILTERS.end(), bandwidth) - 1);
}

uint32_t hackrf_compute_baseband_filter_bw_round_down_lt(const uint32_t bandwidth) {
    return *(std::lower_bound(FILTERS.begin() + 1, FILTERS.end(), bandwidth) - 1);
}

int hackrf_set_lna_gain(hackrf_device *device, uint32_t db) {
    return db > 40 ? HACKRF_ERROR_INVALID_PARAM : device->set(device->lna, db / 8 * 8);
}

int hackrf_set_vga_gain(hackrf_device *device, uint32_t db) {
    return db > 62 ? HACKRF_ERROR_INVALID_PARAM : device->set(device->vga, db / 2 * 2);
}

int hackrf_set_amp_enable(hackrf_device *device, const uint8_t on) {
    return device->set(device->amp, on ? 14 : 0);
}

int hackrf_set_antenna_enable(hackrf_device *device, const uint8_t on) {
    return device->set(device->front.bias_tee, on);
}

int hackrf_board_id_read(hackrf_device *device, uint8_t *id) {
    *id = 2;
    return device->answer();
}

int hackrf_board_partid_serialno_read(hackrf_device *device, read_partid_serialno_t *numbers) {
    *numbers = {{0, 1}, {0, 0, 0, 1}};
    return device->answer();
}

int hackrf_version_string_read(hackrf_device *device, char *version, uint8_t length) {
    std::snprintf(version, length, "2022.09.1");
    return device->answer();
}

// The module reads one register, and takes this value to mean the internal clock.
int hackrf_si5351c_read(hackrf_device *device, uint16_t, uint16_t *value) {
    *value = 0x51;
    return device->answer();
}

const char *hackrf_board_id_name(hackrf_board_id) { return "HackRF One"; }

const char *hackrf_error_name(hackrf_error error) {
    if (error == HACKRF_ERROR_INVALID_PARAM) return "invalid parameter(s)";
    return error == HACKRF_ERROR_LIBUSB ? "USB error" : "unspecified error";
}

int hackrf_start_tx(hackrf_device *, hackrf_sample_block_cb_fn, void *) {
    return HACKRF_ERROR_OTHER;
}
int hackrf_stop_tx(hackrf_device *) { return HACKRF_ERROR_OTHER; }
int hackrf_set_txvga_gain(hackrf_device *, uint32_t) { return HACKRF_ERROR_OTHER; }
