// Stands in for librtlsdr, with one dongle. BEFORE_V4 makes it version 0.6.0.
#include <rtl-sdr.h>

#include <cerrno>
#include <cstring>

#include "receiver.h"

using namespace standin;

namespace {

constexpr double CRYSTAL = 28.8e6, R82XX_IF = 3.57e6;
constexpr int NO_DEVICE = -4, BUSY = -6;  // libusb's

// In tenths of a dB.
const std::vector<int> R82XX_GAINS = {0,   9,   14,  27,  37,  77,  87,  125, 144, 157,
                                      166, 197, 207, 229, 254, 280, 297, 328, 338, 364,
                                      372, 386, 402, 421, 434, 439, 445, 480, 496};
const std::vector<int> E4000_GAINS = {-10, 15,  40,  65,  90,  115, 140,
                                      165, 190, 215, 240, 290, 340, 420};
// In dB.
const std::vector<int> E4000_IF_GAINS[6] = {{-3, 6},   {0, 3, 6, 9},      {0, 3, 6, 9},
                                            {0, 1, 2}, {3, 6, 9, 12, 15}, {3, 6, 9, 12, 15}};
constexpr std::array<int, 6> E4000_IF_AT_START = {6, 0, 0, 0, 9, 9};

bool has(const std::vector<int> &steps, int value) {
    return std::count(steps.begin(), steps.end(), value);
}

rtlsdr_tuner fitted_tuner() {
    if (variable("MODEL") == "v4") return RTLSDR_TUNER_R828D;
    return variable("TUNER") == "e4000" ? RTLSDR_TUNER_E4000 : RTLSDR_TUNER_R820T;
}

// The module remembers each serial number's tuner for the life of the process.
std::string fitted_serial() { return "0000000" + std::to_string(fitted_tuner()); }

void to_bytes(const std::vector<int16_t> &codes, unsigned char *bytes) {
    std::transform(codes.begin(), codes.end(), bytes, [](int16_t code) { return code + 128; });
}

}  // namespace

struct rtlsdr_dev {
    Receiver receiver{{8, 128, -0.6f}};
    Transfers transfers{receiver};
    std::atomic<bool> reading = false;
    int64_t next_sync = 0;

    const rtlsdr_tuner tuner = fitted_tuner();
    const bool e4000 = tuner == RTLSDR_TUNER_E4000, v4 = tuner == RTLSDR_TUNER_R828D;
    const double crystal_error = number("PPM", 0);

    // What the library remembers, and its getters return.
    uint32_t frequency = 0, rate = 0;
    int gain = 0, ppm = 0;

    double tuned = 0, divided_rate = 2.048e6, filter = 0;
    int tuner_gain = 0, direct_sampling = 0;
    std::array<int, 6> if_gains = E4000_IF_AT_START;
    bool agc = true, bias_tee = false, offset_tuning = false;

    int update() {
        double drift = (1e6 + crystal_error) / (1e6 + ppm);
        FrontEnd front{tuned * drift, divided_rate * drift};
        front.bias_tee = bias_tee;
        if (direct_sampling) {
            front.direct_clock = CRYSTAL;
        } else {
            front.filter = filter;
            front.gain =
                agc ? receiver.automatic_gain(front, 0, e4000 ? 42 : 49.6) : tuner_gain / 10.0;
        }
        receiver.log.state("TUNER", front.gain);
        for (int stage = 0; e4000 && stage < 6; stage++) {
            receiver.log.state("IF" + std::to_string(stage + 1), if_gains[stage]);
            if (!direct_sampling) front.gain += if_gains[stage] - E4000_IF_AT_START[stage];
        }
        receiver.log.state("agc", agc);
        receiver.log.state("ppm", ppm);
        receiver.log.state("direct_sampling", direct_sampling);
        receiver.log.state("offset_tuning", offset_tuning);
        receiver.apply(front);
        return 0;
    }

    // False where the library reports a failure.
    bool tune(double wanted) {
        if (direct_sampling) {
            // A V4 has an upconverter in place of the wire to the converter.
            tuned = v4 ? 0 : std::fmod(wanted, CRYSTAL);
            return true;
        }
        if (e4000) {
            bool locks =
                wanted >= 52e6 && wanted <= 2200e6 && (wanted <= 1100e6 || wanted >= 1250e6);
            tuned = locks ? wanted : 0;
            return locks;
        }
        if (wanted > 1766e6) return false;
        tuned = wanted >= 24e6 ? wanted : 0;
#ifdef BEFORE_V4
        // The dividers are worked out for the 16 MHz crystal of other R828D dongles.
        if (v4 && tuned) tuned = (wanted + R82XX_IF) * CRYSTAL / 16e6 - R82XX_IF;
#else
        if (v4) tuned = wanted;
#endif
        if (!tuned) std::fputs("[R82XX] PLL not locked!\n", stderr);
        return true;
    }

    // An E4000 takes only an exact step. An R82xx takes the next one up, and leaves AGC.
    bool set_gain(int wanted) {
        if (e4000) {
            int mixer = wanted > 340 ? 120 : 40, lna = std::min(wanted - mixer, 300);
            if (!has(E4000_GAINS, lna + 40)) return false;
            tuner_gain = lna + mixer;
        } else {
            tuner_gain = *std::lower_bound(R82XX_GAINS.begin(), R82XX_GAINS.end() - 1, wanted);
            agc = false;
        }
        return true;
    }

    const std::vector<int> &gains() const { return e4000 ? E4000_GAINS : R82XX_GAINS; }
};

uint32_t rtlsdr_get_device_count() { return plugged_in(); }

const char *rtlsdr_get_device_name(uint32_t index) {
    return index < rtlsdr_get_device_count() ? "Generic RTL2832U OEM" : "";
}

int rtlsdr_get_device_usb_strings(uint32_t index, char *maker, char *product, char *serial) {
    if (index >= rtlsdr_get_device_count()) return -2;
    bool v4 = fitted_tuner() == RTLSDR_TUNER_R828D;
    // The model's name in the library's file is the sign that it supports the model.
    volatile int version = 4;
    if (maker) std::strcpy(maker, v4 ? "RTLSDRBlog" : "Realtek");
    if (product && v4) std::sprintf(product, "Blog V%d", version);
    if (product && !v4) std::strcpy(product, "RTL2838UHIDIR");
    if (serial) std::strcpy(serial, fitted_serial().c_str());
    return 0;
}

int rtlsdr_get_index_by_serial(const char *serial) {
    if (!plugged_in()) return -2;
    return serial == fitted_serial() ? 0 : -3;
}

int rtlsdr_open(rtlsdr_dev_t **dev, uint32_t index) {
    if (index >= rtlsdr_get_device_count()) return -1;
    if (Receiver::claimed.exchange(true)) return BUSY;
    *dev = new rtlsdr_dev;
#ifndef BEFORE_V4
    if ((*dev)->v4) std::fputs("RTL-SDR Blog V4 Detected\n", stderr);
#endif
    return (*dev)->update();
}

// The bias tee stays as it is.
int rtlsdr_close(rtlsdr_dev_t *dev) {
    dev->receiver.fault();
    while (dev->reading) sleep_for(POLL);
    delete dev;
    return 0;
}

int rtlsdr_set_center_freq(rtlsdr_dev_t *dev, uint32_t frequency) {
    dev->frequency = 0;
    if (dev->receiver.gone()) return NO_DEVICE;
    sleep_for(0.005);
    bool accepted = dev->tune(frequency);
    if (accepted) dev->frequency = frequency;
    dev->update();
    return accepted ? 0 : -1;
}

int rtlsdr_set_freq_correction(rtlsdr_dev_t *dev, int ppm) {
    if (ppm == dev->ppm) return -2;
    if (dev->receiver.gone()) return NO_DEVICE;
    dev->ppm = ppm;
    return dev->frequency ? rtlsdr_set_center_freq(dev, dev->frequency) : dev->update();
}

int rtlsdr_set_sample_rate(rtlsdr_dev_t *dev, uint32_t rate) {
    if (!(rate > 225'000 && rate <= 300'000) && !(rate > 900'000 && rate <= 3'200'000))
        return -EINVAL;
    if (dev->receiver.gone()) return NO_DEVICE;
    // The divider has 20 bits after the point.
    dev->divided_rate = CRYSTAL / std::ldexp(std::floor(std::ldexp(CRYSTAL, 20) / rate), -20);
    dev->rate = dev->divided_rate;
    return dev->update();
}

int rtlsdr_set_tuner_bandwidth(rtlsdr_dev_t *dev, uint32_t bandwidth) {
    if (dev->receiver.gone()) return NO_DEVICE;
    dev->filter = bandwidth ? std::max<double>(bandwidth, dev->e4000 ? 2e6 : 350e3) : 0;
    return dev->update();
}

int rtlsdr_get_tuner_gains(rtlsdr_dev_t *dev, int *gains) {
    if (gains) std::copy(dev->gains().begin(), dev->gains().end(), gains);
    return dev->gains().size();
}

int rtlsdr_set_tuner_gain(rtlsdr_dev_t *dev, int gain) {
    dev->gain = 0;
    if (dev->receiver.gone()) return NO_DEVICE;
    if (!dev->set_gain(gain)) return -1;
    dev->gain = gain;
    return dev->update();
}

int rtlsdr_set_tuner_gain_mode(rtlsdr_dev_t *dev, int manual) {
    if (dev->receiver.gone()) return NO_DEVICE;
    dev->agc = !manual;
    if (!dev->e4000) dev->tuner_gain = 0;
    return dev->update();
}

int rtlsdr_set_tuner_if_gain(rtlsdr_dev_t *dev, int stage, int gain) {
    if (!dev->e4000) return 0;
    if (dev->receiver.gone()) return NO_DEVICE;
    if (stage < 1 || stage > 6 || !has(E4000_IF_GAINS[stage - 1], gain / 10)) return -EINVAL;
    dev->if_gains[stage - 1] = gain / 10;
    return dev->update();
}

int rtlsdr_set_direct_sampling(rtlsdr_dev_t *dev, int input) {
    if (dev->receiver.gone()) return NO_DEVICE;
    dev->direct_sampling = input;
    if (!input) {
        // The tuner is initialised again, even if it was in use.
        dev->agc = true;
        dev->if_gains = E4000_IF_AT_START;
    }
    return rtlsdr_set_center_freq(dev, dev->frequency);
}

int rtlsdr_set_offset_tuning(rtlsdr_dev_t *dev, int on) {
    if (!dev->e4000) return -2;
    if (dev->direct_sampling) return -3;
    if (dev->receiver.gone()) return NO_DEVICE;
    dev->offset_tuning = on;
    return dev->update();
}

// Reports no failure.
int rtlsdr_set_bias_tee(rtlsdr_dev_t *dev, int on) {
    if (dev->receiver.gone()) return 0;
    dev->bias_tee = on;
    return dev->update();
}

int rtlsdr_set_agc_mode(rtlsdr_dev_t *dev, int on) {
    if (dev->receiver.gone()) return NO_DEVICE;
    dev->receiver.log.state("digital_agc", on);
    return 0;
}

int rtlsdr_set_testmode(rtlsdr_dev_t *dev, int) { return dev->receiver.gone() ? NO_DEVICE : 0; }

uint32_t rtlsdr_get_center_freq(rtlsdr_dev_t *dev) { return dev->frequency; }
uint32_t rtlsdr_get_sample_rate(rtlsdr_dev_t *dev) { return dev->rate; }
int rtlsdr_get_freq_correction(rtlsdr_dev_t *dev) { return dev->ppm; }
int rtlsdr_get_tuner_gain(rtlsdr_dev_t *dev) { return dev->gain; }
rtlsdr_tuner rtlsdr_get_tuner_type(rtlsdr_dev_t *dev) { return dev->tuner; }

int rtlsdr_reset_buffer(rtlsdr_dev_t *dev) {
    dev->receiver.fault();
    dev->next_sync = dev->receiver.now();
    return 0;
}

// Between reads there is only the chip's own small buffer.
int rtlsdr_read_sync(rtlsdr_dev_t *dev, void *bytes, int length, int *bytes_read) {
    constexpr int64_t FIFO = 2048;
    Receiver &receiver = dev->receiver;
    std::vector<int16_t> codes(length / 2 * 2);
    int64_t first = std::max(dev->next_sync, receiver.now() - FIFO);
    *bytes_read = 0;
    for (;;) {
        Fault fault = receiver.fault();
        if (fault == Fault::gone) return NO_DEVICE;
        if (fault == Fault::stall) first = receiver.now();
        double left = receiver.seconds_until(first + length / 2);
        if (left <= 0 && fault != Fault::stall) break;
        sleep_for(std::min(left, POLL));
    }
    receiver.render(first, length / 2, codes.data());
    to_bytes(codes, static_cast<unsigned char *>(bytes));
    dev->next_sync = first + length / 2;
    *bytes_read = codes.size();
    return 0;
}

int rtlsdr_read_async(rtlsdr_dev_t *dev, rtlsdr_read_async_cb_t callback, void *context,
                      uint32_t count, uint32_t length) {
    if (dev->reading) return -2;
    if (length == 0 || length % 512) length = 262144;
    dev->transfers.submit(count ? count : 15, length / 2);
    dev->reading = true;
    std::vector<unsigned char> bytes(length);
    dev->transfers.run([&](const std::vector<int16_t> &codes, int64_t) {
        to_bytes(codes, bytes.data());
        callback(bytes.data(), length, context);
        return true;
    });
    dev->reading = false;
    return 0;
}

// As in the real library, a cancellation that comes before the read has begun is forgotten.
int rtlsdr_cancel_async(rtlsdr_dev_t *dev) {
    if (!dev->reading) return -2;
    dev->transfers.cancel();
    return 0;
}
