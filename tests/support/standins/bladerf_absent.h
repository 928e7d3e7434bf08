// What the module links against but a receiver does not need.
#pragma once

#include <libbladeRF.h>

#define ABSENT(name, ...) \
    int bladerf_##name(struct bladerf *, ##__VA_ARGS__) { return BLADERF_ERR_UNSUPPORTED; }

ABSENT(device_reset)
ABSENT(erase_stored_fpga)
ABSENT(expansion_attach, bladerf_xb)
ABSENT(expansion_gpio_dir_masked_write, uint32_t, uint32_t)
ABSENT(expansion_gpio_dir_read, uint32_t *)
ABSENT(expansion_gpio_dir_write, uint32_t)
ABSENT(expansion_gpio_masked_write, uint32_t, uint32_t)
ABSENT(expansion_gpio_read, uint32_t *)
ABSENT(expansion_gpio_write, uint32_t)
ABSENT(flash_firmware, const char *)
ABSENT(flash_fpga, const char *)
ABSENT(get_rfic_register, uint16_t, uint8_t *)
ABSENT(jump_to_bootloader)
ABSENT(lms_read, uint8_t, uint8_t *)
ABSENT(lms_write, uint8_t, uint8_t)
ABSENT(load_fpga, const char *)
ABSENT(set_correction, bladerf_channel, bladerf_correction, bladerf_correction_value)
ABSENT(set_loopback, bladerf_loopback)
ABSENT(set_lpf_mode, bladerf_channel, bladerf_lpf_mode)
ABSENT(set_rfic_register, uint16_t, uint8_t)
ABSENT(set_sampling, bladerf_sampling)
ABSENT(sync_tx, const void *, unsigned, bladerf_metadata *, unsigned)
ABSENT(xb200_get_path, bladerf_channel, bladerf_xb200_path *)
ABSENT(xb200_set_filterbank, bladerf_channel, bladerf_xb200_filter)
ABSENT(xb200_set_path, bladerf_channel, bladerf_xb200_path)

#undef ABSENT
