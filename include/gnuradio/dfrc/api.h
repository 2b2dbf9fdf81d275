// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_dfrc_EXPORTS
#define DFRC_API __GR_ATTR_EXPORT
#else
#define DFRC_API __GR_ATTR_IMPORT
#endif
