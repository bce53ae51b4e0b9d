// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "../common.h"
#include <gnuradio/sync_block.h>

template <class Block>
using sync_block_class =
    py::class_<Block, gr::sync_block, gr::block, gr::basic_block, std::shared_ptr<Block>>;
