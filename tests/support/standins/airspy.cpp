// Stands in for libairspy 1.0.10, with one Airspy R2. It gives only the two IQ sample types.
#include <libairspy/airspy.h>

#include "receiver.h"

using namespace standin;

namespace {

constexpr uint64_t SERIAL = 1;
constexpr size_t TRANSFER_COUNT = 16, SAMPLES = 65536, PACKED_SAMPLES = 49152;
const std::vector<uint32_t> LISTED_RATES = {10'000'000, 2'500'000};
// The firmware has three more, which are found by their value in kS/s of real samples.
const std::vector<uint32_t> KNOWN_RATES = {20'000, 5'000, 24'000, 12'000, 8'192};

// The converter takes real samples, and half of a tone's amplitude is in the image that the
// library removes.
constexpr float STEPS = 2048 / 0.503f;

// The R820T's gain in dB for each value of a register. The library stops the LNA at 14.
constexpr double LNA[] = {0,    0.9,  2.2,  6.2,  10.0, 11.3, 14.4, 16.6,
                          19.2, 22.3, 24.9, 26.3, 28.2, 28.7, 32.2};
constexpr double MIX[] = {0,    0.5,  1.5,  2.5,  4.4,  5.3,  6.3,  8.8,
                          10.5, 11.5, 12.3, 13.9, 15.2, 15.8, 16.1, 15.3};
constexpr double VGA[] = {0,    2.6,  5.2,  8.2,  12.4, 15.9, 18.3, 19.6,
                          21.0, 24.2, 27.8, 31.2, 34.7, 38.4, 41.9, 45.5};

template <size_t N>
double step(const double (&table)[N], size_t value) {
    return table[std::min(value, N - 1)];
}

}  // namespace

struct airspy_device {
    Receiver receiver{{12, STEPS}};
    Transfers transfers{receiver};
    std::thread thread;
    std::atomic<bool> streaming = false;
    airspy_sample_type type = AIRSPY_SAMPLE_FLOAT32_IQ;

    FrontEnd front{100e6, 10e6};
    double lna = 0, mixer = 0, vga = 0;
    bool lna_agc = false, mixer_agc = false, packing = false;

    template <class Setting, class Value>
    int set(Setting &setting, Value value) {
        if (receiver.gone()) return AIRSPY_ERROR_LIBUSB;
        setting = value;
        update();
        return AIRSPY_SUCCESS;
    }

    void update() {
        auto automatic = [&](double others, double most) {
            return receiver.automatic_gain(front, others, others + most) - others;
        };
        double true_lna = lna_agc ? automatic(vga, LNA[14]) : lna;
        double true_mixer = mixer_agc ? automatic(vga + true_lna, MIX[14]) : mixer;
        front.gain = true_lna + true_mixer + vga;
        receiver.log.state("LNA", true_lna);
        receiver.log.state("MIX", true_mixer);
        receiver.log.state("VGA", vga);
        receiver.log.state("agc", lna_agc || mixer_agc);
        receiver.log.state("packing", packing);
        receiver.apply(front);
    }

    template <class Sample>
    void stream(airspy_sample_block_cb_fn callback, void *context, float scale) {
        std::vector<Sample> samples;
        transfers.run([&](const std::vector<int16_t> &codes, int64_t lost) {
            samples.resize(codes.size());
            for (size_t i = 0; i < codes.size(); i++) samples[i] = codes[i] * scale;
            airspy_transfer transfer{this,           context, samples.data(), int(codes.size() / 2),
                                     uint64_t(lost), type};
            return callback(&transfer) == 0;
        });
        // After a callback's refusal the library still says that it is streaming.
        if (receiver.gone()) streaming = false;
    }
};

void airspy_lib_version(airspy_lib_version_t *version) { *version = {1, 0, 10}; }

int airspy_list_devices(uint64_t *serials, int room) {
    if (!plugged_in()) return 0;
    if (serials && room) *serials = SERIAL;
    return 1;
}

int airspy_open_sn(airspy_device **device, uint64_t serial) {
    if (!plugged_in() || (serial && serial != SERIAL)) return AIRSPY_ERROR_NOT_FOUND;
    if (Receiver::claimed.exchange(true)) return AIRSPY_ERROR_NOT_FOUND;
    *device = new airspy_device;
    (*device)->update();
    return AIRSPY_SUCCESS;
}

int airspy_open(airspy_device **device) { return airspy_open_sn(device, 0); }

// The bias tee stays as it is.
int airspy_close(airspy_device *device) {
    int result = airspy_stop_rx(device);
    delete device;
    return result;
}

int airspy_start_rx(airspy_device *device, airspy_sample_block_cb_fn callback, void *context) {
    if (device->receiver.gone()) return AIRSPY_ERROR_LIBUSB;
    if (device->thread.joinable()) return AIRSPY_ERROR_BUSY;
    device->transfers.submit(TRANSFER_COUNT, device->packing ? PACKED_SAMPLES : SAMPLES);
    device->receiver.log.state("stream", 1);
    device->streaming = true;
    device->thread = std::thread([=] {
        if (device->type == AIRSPY_SAMPLE_INT16_IQ)
            device->stream<int16_t>(callback, context, 32768 / STEPS);
        else
            device->stream<float>(callback, context, 1 / STEPS);
    });
    return AIRSPY_SUCCESS;
}

int airspy_stop_rx(airspy_device *device) {
    device->transfers.cancel();
    if (device->thread.joinable()) device->thread.join();
    device->streaming = false;
    return device->receiver.gone() ? AIRSPY_ERROR_LIBUSB : AIRSPY_SUCCESS;
}

int airspy_is_streaming(airspy_device *device) { return device->streaming; }

int airspy_get_samplerates(airspy_device *, uint32_t *rates, const uint32_t count) {
    if (count > LISTED_RATES.size()) return AIRSPY_ERROR_INVALID_PARAM;
    if (count == 0) *rates = LISTED_RATES.size();
    std::copy_n(LISTED_RATES.begin(), count, rates);
    return AIRSPY_SUCCESS;
}

// Takes a rate, or its place in the list. The firmware refuses an unknown one, and keeps the old.
int airspy_set_samplerate(airspy_device *device, uint32_t rate) {
    uint32_t real_rate = (rate < LISTED_RATES.size() ? LISTED_RATES[rate] : rate) / 500;
    if (!std::count(KNOWN_RATES.begin(), KNOWN_RATES.end(), real_rate)) return AIRSPY_ERROR_LIBUSB;
    return device->set(device->front.rate, real_rate * 500);
}

// The firmware does not say when the tuner fails to lock.
int airspy_set_freq(airspy_device *device, const uint32_t frequency) {
    sleep_for(0.002);
    return device->set(device->front.frequency,
                       frequency >= 24e6 && frequency <= 1800e6 ? frequency : 0);
}

int airspy_set_sample_type(airspy_device *device, airspy_sample_type type) {
    device->type = type;
    return AIRSPY_SUCCESS;
}

int airspy_set_packing(airspy_device *device, uint8_t on) {
    return device->streaming ? AIRSPY_ERROR_BUSY : device->set(device->packing, on);
}

int airspy_set_lna_gain(airspy_device *device, uint8_t value) {
    return device->set(device->lna, step(LNA, value));
}

int airspy_set_mixer_gain(airspy_device *device, uint8_t value) {
    return device->set(device->mixer, step(MIX, value));
}

int airspy_set_vga_gain(airspy_device *device, uint8_t value) {
    return device->set(device->vga, step(VGA, value));
}

int airspy_set_lna_agc(airspy_device *device, uint8_t on) {
    return device->set(device->lna_agc, on);
}

int airspy_set_mixer_agc(airspy_device *device, uint8_t on) {
    return device->set(device->mixer_agc, on);
}

int airspy_set_rf_bias(airspy_device *device, uint8_t on) {
    return device->set(device->front.bias_tee, on);
}
