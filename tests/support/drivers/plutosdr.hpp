// A stock ADALM-Pluto, with an AD9363, under SoapyPlutoSDR built with libad9361. True gain: PGA.
// The module checks none of its writes, so what the chip refuses shows only in the read-back.
#pragma once

#include "profile.hpp"

namespace {

class PlutoSdr : public Profile {
public:
    explicit PlutoSdr(const Kwargs &given) : Profile(given) { apply(); }

    std::string getDriverKey() const override { return "PlutoSDR"; }
    std::string getHardwareKey() const override { return "ADALM-PLUTO"; }
    Kwargs getHardwareInfo() const override {
        return {{"ad9361-phy,model", "ad9363a"}, {"hw_serial", "0001"}, {"fw_version", "v0.38"}};
    }
    Names listAntennas(int, size_t) const override { return {"A_BALANCED"}; }
    std::string getAntenna(int, size_t) const override { return "A_BALANCED"; }
    void setAntenna(int, size_t, const std::string &name) override { asked("antenna", name); }
    Names listSensors() const override {
        Names names{"xadc_temp0"};
        for (int i = 0; i <= 8; i++) names.push_back("xadc_voltage" + std::to_string(i));
        names.insert(names.end(),
                     {"adm1177_current0", "adm1177_voltage0", "ad9361-phy_temp0", "ad9361-phy_voltage2"});
        return names;
    }
    std::string readSensor(const std::string &name) const override {
        if (!among(listSensors(), name)) return "";
        return name.find("temp") != name.npos ? "40.000000" : "1.000000";
    }

    std::vector<double> listSampleRates(int, size_t) const override { return wholeMegahertzAfter(65105); }
    RangeList getSampleRateRange(int, size_t) const override { return {Range(25e6 / 384, 61.44e6)}; }
    double getSampleRate(int, size_t) const override { return rate; }
    // With a stream open this overrides `bufflen`, and starts a stream that was stopped.
    void setSampleRate(int, size_t, double value) override {
        asked("rate", value);
        if (value >= 65105 && value <= 61.44e6) rate = std::floor(value);
        else SoapySDR::log(SOAPY_SDR_ERROR, "Unable to set BB rate.");
        if (!streamOpen) return;
        const long long before = std::exchange(length, mtu = automaticLength());
        if (length == before && backlog.running()) backlog.start(rate, buffers());
        else activate();
    }
    std::vector<double> listBandwidths(int, size_t) const override { return wholeMegahertzAfter(200e3); }
    double getBandwidth(int, size_t) const override { return bandwidth; }
    void setBandwidth(int, size_t, double value) override {
        asked("bandwidth", value);
        bandwidth = std::clamp(std::floor(value), 200e3, 20e6);
        apply();
    }

    Names listFrequencies(int, size_t) const override { return {"RF"}; }
    RangeList getFrequencyRange(int, size_t, const std::string &) const override { return {Range(70e6, 6e9)}; }
    double getFrequency(int, size_t, const std::string &) const override { return frequency; }
    void setFrequency(int, size_t, const std::string &name, double value, const Kwargs &) override {
        asked("frequency " + name, value);
        if (value < 325e6 || value > 3800e6) return;
        frequency = std::floor(value);
        gain = std::clamp(gain, lowestGain(), highestGain());
        apply();
    }

    bool hasGainMode(int, size_t) const override { return true; }
    bool getGainMode(int, size_t) const override { return automatic; }
    void setGainMode(int, size_t, bool on) override { asked("gain_mode", on), automatic = on, apply(); }
    Names listGains(int, size_t) const override { return {"PGA"}; }
    Range getGainRange(int, size_t, const std::string &) const override { return Range(0, 73); }
    double getGain(int, size_t, const std::string &) const override { return gain; }
    void setGain(int, size_t, double value) override { setGain(0, 0, "PGA", value); }
    // A gain above the band's table is refused, not limited, so the old one stays.
    void setGain(int, size_t, const std::string &name, double value) override {
        asked("gain " + name, value);
        if (automatic || std::trunc(value) > highestGain()) return;
        gain = std::max(std::trunc(value), lowestGain());
        apply();
    }

    size_t getStreamMTU(Stream *) const override { return mtu; }

private:
    // `bufflen` is not listed and leaves the MTU at its default. Samples flow before activation.
    void setup(const Kwargs &streamArgs) override {
        length = number(streamArgs, "bufflen", automaticLength());
        mtu = streamArgs.count("bufflen") ? 65536 : length;
        if (length <= 0) length = mtu;
        streamOpen = true;
        power(true);
        activate();
    }
    int activate() override { return deactivate(), backlog.start(rate, buffers()), 0; }
    void deactivate() override { backlog.stop(), backlog.clear(); }
    void close() override { deactivate(), streamOpen = false, power(false); }

    // The caller's timeout is ignored, and nothing tells of a gap.
    int read(const Request &request) override {
        if (!streamOpen) return SOAPY_SDR_NOT_SUPPORTED;
        if (!backlog.running()) return 0;
        Packet *packet = backlog.await(5);
        return packet ? deliver(*packet, request.out, request.count) : SOAPY_SDR_TIMEOUT;
    }

    static std::vector<double> wholeMegahertzAfter(double first) {
        std::vector<double> values{first};
        for (int megahertz = 1; megahertz <= 10; megahertz++) values.push_back(megahertz * 1e6);
        return values;
    }
    // The kernel has four buffers, of which one is being filled.
    Buffers buffers() const { return {length, 3}; }
    long long automaticLength() const { return std::exp2(std::ceil(std::log2(std::round(rate / 60)))); }
    double lowestGain() const { return frequency <= 1300e6 ? -1 : -3; }
    double highestGain() const { return frequency <= 1300e6 ? 73 : 71; }

    void power(bool on) { note(on ? "oscillator on" : "oscillator off"), powered = on, apply(); }
    void apply() {
        if (automatic)
            gain = std::clamp(std::round(-12 - air.strongestDb(frequency, bandwidth)), lowestGain(), highestGain());
        tune({frequency, gain, bandwidth, 0, powered});
    }

    double frequency = 2.4e9, rate = 30.72e6, bandwidth = 18e6, gain = 71;
    long long length = 65536, mtu = 65536;
    bool automatic = false, streamOpen = false, powered = true;
};

}  // namespace
