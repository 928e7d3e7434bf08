// What a test controls and observes through device arguments: the journal and the fault file.
#pragma once

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Errors.hpp>
#include <SoapySDR/Logger.hpp>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <complex>
#include <fstream>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <thread>

namespace {

using namespace SoapySDR;
using Names = std::vector<std::string>;
using Sample = std::complex<float>;

double now() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

void sleepFor(double seconds) { std::this_thread::sleep_for(std::chrono::duration<double>(seconds)); }

std::string text(const Kwargs &args, const std::string &key) {
    return args.count(key) ? args.at(key) : "";
}

double number(const Kwargs &args, const std::string &key, double otherwise = 0) {
    return args.count(key) ? std::stod(args.at(key)) : otherwise;
}

void journal(const Kwargs &args, const std::string &line) {
    if (args.count("journal")) std::ofstream(args.at("journal"), std::ios::app) << line << "\n";
}

void journalStreamArguments(const Kwargs &args, const Kwargs &streamArgs) {
    std::string list;
    for (const auto &[key, value] : streamArgs) list += (list.empty() ? "" : ",") + key + "=" + value;
    if (!list.empty()) journal(args, "stream_arguments " + list);
}

// The word in the fault file. A hang or a crash strikes whichever call looks at it.
std::string fault(const Kwargs &args) {
    std::string word;
    if (args.count("fault_file")) std::ifstream(args.at("fault_file")) >> word;
    if (word == "crash") std::abort();
    while (word == "hang") sleepFor(1);
    return word;
}

// What a read returns in place of samples while the fault file holds a word.
std::optional<int> readFault(const Kwargs &args, long timeoutUs) {
    const std::string trouble = fault(args);
    if (trouble == "overflow") return SOAPY_SDR_OVERFLOW;
    if (trouble == "zeros") return 0;
    if (trouble == "error") return SOAPY_SDR_STREAM_ERROR;
    if (trouble == "stall" || trouble == "gone") return sleepFor(timeoutUs / 1e6), SOAPY_SDR_TIMEOUT;
    return std::nullopt;
}

Sample rampAt(long long index) { return Sample(index & 0x3fff, index >> 14 & 0x3fff) / 32768.f; }

ArgInfo option(const std::string &key, ArgInfo::Type type, const std::string &value = "",
               const Names &choices = {}) {
    ArgInfo info;
    info.key = info.name = key;
    info.type = type;
    info.value = value;
    info.options = choices;
    return info;
}

}  // namespace
