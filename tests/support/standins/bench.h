// What a test controls and sees: the STANDIN_ variables, the fault file and the log.
#pragma once

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <map>
#include <mutex>
#include <sstream>
#include <string>
#include <thread>
#include <vector>

// Lets building.py tell a stand-in from the vendor's library.
extern "C" const int is_standin = 1;

namespace standin {

inline std::string variable(const std::string &name) {
    const char *value = std::getenv(("STANDIN_" + name).c_str());
    return value ? value : "";
}

inline bool flag(const std::string &name) {
    return !variable(name).empty() && variable(name) != "0";
}

inline double number(const std::string &name, double otherwise) {
    return variable(name).empty() ? otherwise : std::stod(variable(name));
}

// "1:2,3:4:5" gives {{1, 2}, {3, 4, 5}}.
inline std::vector<std::vector<double>> rows(const std::string &name) {
    std::vector<std::vector<double>> table;
    std::istringstream text(variable(name));
    for (std::string row; std::getline(text, row, ',');) {
        table.emplace_back();
        std::istringstream fields(row);
        for (std::string field; std::getline(fields, field, ':');)
            table.back().push_back(std::stod(field));
    }
    return table;
}

inline void sleep_for(double seconds) {
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

// How soon a waiting thread notices a fault, in seconds.
constexpr double POLL = 0.005;

enum class Fault { none, stall, drop, gone };

class FaultFile {
public:
    // A hang or a crash happens in here.
    Fault check() const {
        std::string word;
        while ((word = read()) == "hang") sleep_for(POLL);
        if (word == "crash") std::abort();
        if (word == "stall") return Fault::stall;
        if (word == "drop") return Fault::drop;
        return word == "gone" ? Fault::gone : Fault::none;
    }

private:
    std::string read() const {
        std::string word;
        if (!path.empty()) std::ifstream(path) >> word;
        return word;
    }

    const std::string path = variable("FAULT_FILE");
};

inline bool plugged_in() { return FaultFile().check() != Fault::gone; }

class Log {
public:
    void event(const std::string &name, double value) const {
        if (path.empty()) return;
        if (FILE *file = std::fopen(path.c_str(), "a")) {
            std::fprintf(file, "%s %.12g\n", name.c_str(), value);
            std::fclose(file);
        }
    }

    // Written only when it changes.
    void state(const std::string &name, double value) {
        std::lock_guard lock(mutex);
        auto [entry, is_new] = latest.try_emplace(name, value);
        if (is_new || entry->second != value) event(name, value);
        entry->second = value;
    }

private:
    const std::string path = variable("LOG");
    std::mutex mutex;
    std::map<std::string, double> latest;
};

}  // namespace standin
