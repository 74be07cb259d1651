/* How much static memory the firmware takes. Override these with -D. */
#ifndef CONFIG_H
#define CONFIG_H

#include "sidecore_protocol.h"

/* Channels served. */
#ifndef CONFIG_CHANNELS
#define CONFIG_CHANNELS 4u
#endif

/* The longest filter. A longer one that the protocol allows gets SC_REFUSAL_MEMORY. */
#ifndef CONFIG_TAPS
#define CONFIG_TAPS 32768u
#endif

/* The largest interpolation, likewise. It is also the most complex items that a wire holds. */
#ifndef CONFIG_INTERPOLATION
#define CONFIG_INTERPOLATION 4096u
#endif

/* About how many multiplications make one channel's turn. A turn of every channel has to fit
 * well inside the heartbeat's 250 ms. */
#ifndef CONFIG_TURN
#define CONFIG_TURN 1048576u
#endif

SC_CHECK(channels_fit, CONFIG_CHANNELS >= 1 && CONFIG_CHANNELS <= SC_MAX_CHANNELS);
SC_CHECK(a_filter_fits, CONFIG_TAPS >= 1 && CONFIG_INTERPOLATION >= 1);

#endif
