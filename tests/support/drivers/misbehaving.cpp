// A SoapySDR driver with no hardware behind it and the bad habits of the real ones.
// ../driver.py builds it and lists its device arguments.

#include <SoapySDR/Registry.hpp>

// The profiles are headers because one translation unit compiles several times faster than six.
#include "airspyhf.hpp"
#include "lime.hpp"
#include "plutosdr.hpp"
#include "sdrplay.hpp"
#include "uhd.hpp"

namespace {

constexpr size_t MTU = 8192;
constexpr double BACKLOG_S = 1.0;
constexpr double NOISE_AMPLITUDE = 1e-4;

class Misbehaving : public Device {
public:
    explicit Misbehaving(const Kwargs &given) : args(given) {
        control("open");
        std::istringstream list(text(args, "tones"));
        double hertz, dbfs;
        for (char mark; list >> hertz >> mark >> dbfs; list >> mark)
            tones.push_back({hertz, std::pow(10, dbfs / 20)});
        gapsLeft = number("gaps");
    }
    ~Misbehaving() override { note("close"); }

    std::string getDriverKey() const override { return "misbehaving"; }
    std::string getHardwareKey() const override { return "test radio"; }
    Kwargs getHardwareInfo() const override { return {{"fw_version", "1.2"}}; }
    size_t getNumChannels(int direction) const override { return direction == SOAPY_SDR_RX; }
    Names listClockSources() const override { return {"internal", "external"}; }
    void setClockSource(const std::string &source) override { if (obeys("clock")) clock = source; }
    std::string getClockSource() const override { return clock; }
    Names listAntennas(int, size_t) const override { return {"RX1", "RX2"}; }
    void setAntenna(int, size_t, const std::string &name) override { if (obeys("antenna")) antenna = name; }
    std::string getAntenna(int, size_t) const override { return antenna; }

    RangeList getSampleRateRange(int, size_t) const override { return {Range(1e5, 20e6)}; }
    double getSampleRate(int, size_t) const override { return rate; }
    void setSampleRate(int, size_t, double value) override {
        if (obeys("rate")) rate = value * (1 + number("rate_error"));
    }
    RangeList getBandwidthRange(int, size_t) const override { return {Range(2e5, 28e6)}; }
    double getBandwidth(int, size_t) const override { return bandwidth; }
    void setBandwidth(int, size_t, double value) override { if (obeys("bandwidth")) bandwidth = value; }

    // Only the named calls are overridden, so that the library's own plain ones are in play.
    Names listFrequencies(int, size_t) const override {
        return number("corr") ? Names{"RF", "CORR"} : Names{"RF"};
    }
    RangeList getFrequencyRange(int, size_t, const std::string &name) const override {
        return {name == "RF" ? Range(1e6, 6e9) : Range(-1000, 1000)};
    }
    double getFrequency(int, size_t, const std::string &name) const override {
        return name == "RF" ? frequency : ppm;
    }
    void setFrequency(int, size_t, const std::string &name, double value, const Kwargs &) override {
        if (name == "CORR") return setFrequencyCorrection(0, 0, value);
        if (obeys("frequency")) frequency = value + number("frequency_error");
        pollsToLock = number("lock_polls");
    }
    bool hasFrequencyCorrection(int, size_t) const override { return true; }
    double getFrequencyCorrection(int, size_t) const override { return ppm; }
    void setFrequencyCorrection(int, size_t, double value) override { if (obeys("ppm")) ppm = value; }
    Names listSensors(int, size_t) const override {
        return args.count("lock_polls") ? Names{"lo_locked"} : Names{};
    }
    std::string readSensor(int, size_t, const std::string &) const override {
        note("poll");
        return pollsToLock-- > 0 ? "false" : "true";
    }

    // Automatic gain is on at first, swallows every gain setting, and is reported as off.
    bool hasGainMode(int, size_t) const override { return true; }
    void setGainMode(int, size_t, bool on) override { if (obeys("gain_mode")) automatic = on; }
    Names listGains(int, size_t) const override { return {"LNA", "VGA"}; }
    Range getGainRange(int, size_t, const std::string &name) const override {
        return Range(0, name == "LNA" ? 40 : 20, name == "LNA" ? number("lna_step") : 0);
    }
    double getGain(int, size_t, const std::string &name) const override { return gains.at(name); }
    void setGain(int, size_t, const std::string &name, double value) override {
        if (obeys("gain") && !automatic) gains.at(name) = value;
    }

    ArgInfoList getSettingInfo() const override {
        return number("settings") ? ArgInfoList{option("biastee", ArgInfo::BOOL, "false")} : ArgInfoList{};
    }
    std::string readSetting(const std::string &key) const override {
        return !lists(key) ? "" : biasTee ? "true" : "false";
    }
    void writeSetting(const std::string &key, const std::string &value) override {
        if (lists(key) && obeys(key, " " + value)) biasTee = value == "true";
    }

    size_t getStreamMTU(Stream *) const override { return MTU; }
    Stream *setupStream(int, const std::string &format, const std::vector<size_t> &,
                        const Kwargs &streamArgs) override {
        control("setup");
        journalStreamArguments(args, streamArgs);
        if (format != "CF32" || streamOpen) throw std::runtime_error("cannot set up the stream");
        streamOpen = true;
        heard = frequency;
        return reinterpret_cast<Stream *>(this);
    }
    void closeStream(Stream *) override {
        note("close_stream");
        fault(args);
        streamOpen = false;
    }
    int activateStream(Stream *, int flags, long long, size_t count) override {
        control("activate");
        if (flags || count || number("refuse_start")) return SOAPY_SDR_NOT_SUPPORTED;
        started = now();
        position = calls = 0;
        gapAt = gapsLeft-- > 0 ? number("gap_at", 20000) : -1;
        overflowOwed = false;
        return 0;
    }
    int deactivateStream(Stream *, int, long long) override { return note("deactivate"), 0; }

    int readStream(Stream *, void *const *buffers, size_t count, int &flags, long long &timeNs,
                   long timeoutUs) override {
        flags = 0;
        if (const auto code = readFault(args, timeoutUs)) return *code;
        if (overflowOwed) return SOAPY_SDR_OVERFLOW;
        if (number("stutter") && ++calls % 3) return calls % 3 == 1 ? 0 : SOAPY_SDR_TIMEOUT;
        if (now() - started - position / rate > BACKLOG_S) {
            position = (now() - started) * rate;
            return SOAPY_SDR_OVERFLOW;
        }
        if (position == gapAt)
            if (const int code = loseSamples(flags)) return code;
        count = std::min<size_t>(count, number("max_read", MTU));
        if (position < gapAt) count = std::min<size_t>(count, gapAt - position);
        sleepFor(started + (position + count) / rate - now());
        flags |= SOAPY_SDR_HAS_TIME;
        timeNs = std::llround(position * 1e9 / rate);
        auto *out = static_cast<Sample *>(buffers[0]);
        for (size_t i = 0; i < count; i++) out[i] = sample(position++);
        return count;
    }

private:
    struct Tone { double hertz, amplitude; };

    double number(const std::string &key, double otherwise = 0) const { return ::number(args, key, otherwise); }
    void note(const std::string &call) const { journal(args, call); }
    bool lists(const std::string &setting) const { return number("settings") && setting == "biastee"; }
    void control(const std::string &call) const {
        note(call);
        if (fault(args) == "gone") throw std::runtime_error("the device is gone");
    }
    // A setting that is only complained about is still echoed by its getter.
    bool obeys(const std::string &setting, const std::string &detail = "") const {
        control(setting + detail);
        if (text(args, "raise") == setting || fault(args) == "raise")
            throw std::runtime_error(setting + " refused");
        if (text(args, "complain") == setting) SoapySDR::log(SOAPY_SDR_ERROR, setting + " failed");
        return text(args, "ignore") != setting;
    }

    int loseSamples(int &flags) {
        const std::string report = text(args, "gap_report");
        position += number("gap_length", 1000);
        if (report == "abrupt") flags |= SOAPY_SDR_END_ABRUPT;
        if (report == "logged") SoapySDR::log(SOAPY_SDR_SSI, "S");
        if (report == "corruption") return SOAPY_SDR_CORRUPTION;
        overflowOwed = report == "late";
        return report.empty() ? SOAPY_SDR_OVERFLOW : 0;
    }

    Sample sample(long long index) {
        if (ramp) return rampAt(index);
        std::complex<double> sum(noise(), noise());
        for (const Tone &tone : tones) {
            const double cycles = (tone.hertz - heard * (1 + (ppmError - ppm) / 1e6)) / rate;
            if (std::abs(cycles) < 0.5)
                sum += std::polar(tone.amplitude, 2 * M_PI * std::fmod(cycles * index, 1.0));
        }
        // The rails of an 8-bit converter, which never reach 1.
        return Sample(std::clamp(sum.real(), -0.995, 0.997), std::clamp(sum.imag(), -0.995, 0.997));
    }
    double noise() {
        seed = seed * 6364136223846793005u + 1442695040888963407u;
        return NOISE_AMPLITUDE * (static_cast<double>(seed >> 32) / 0x80000000u - 1);
    }

    const Kwargs args;
    const bool ramp = number("ramp");
    const double ppmError = number("ppm_error");
    std::vector<Tone> tones;
    std::map<std::string, double> gains{{"LNA", 0}, {"VGA", 0}};
    std::string clock = "internal", antenna = "RX1";
    // Samples are of the frequency at which the stream was set up, whatever is tuned afterwards.
    double frequency = 100e6, heard = 100e6;
    double rate = 1e6, bandwidth = 2e5, ppm = 0, started = 0;
    bool automatic = true, streamOpen = false, overflowOwed = false, biasTee = false;
    long long position = 0, calls = 0, gapAt = -1, gapsLeft = 0;
    mutable long long pollsToLock = 0;
    unsigned long long seed = 1;
};

// The arguments are echoed because the library shares one device among equal listings.
KwargsList find(const Kwargs &args) {
    if (fault(args) == "gone") return {};
    Kwargs listing = args;
    listing.insert({{"serial", "0001"}, {"label", "Misbehaving test radio"}});
    return {listing};
}

Device *make(const Kwargs &args) {
    const std::string profile = text(args, "profile");
    if (profile.empty()) return new Misbehaving(args);
    if (profile == "uhd") return new Uhd(args);
    if (profile == "plutosdr") return new PlutoSdr(args);
    if (profile == "lime") return new Lime(args);
    if (profile == "sdrplay") return new SdrPlay(args);
    if (profile == "airspyhf") return new AirspyHf(args);
    throw std::runtime_error("no such profile: " + profile);
}

const Registry registration("misbehaving", &find, &make, SOAPY_SDR_ABI_VERSION);

}  // namespace
