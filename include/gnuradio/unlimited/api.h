// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Marks what libgnuradio-unlimited exports; every other symbol in it is hidden.
#define UNLIMITED_API __attribute__((visibility("default")))
