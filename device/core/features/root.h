/* The square root that ENMO and the standard deviations share. */
#ifndef DZW_ROOT_H
#define DZW_ROOT_H

#include <stdint.h>

/* Within 0.5 and 0.005% of the truth. */
uint32_t dzw_root(uint32_t value);

#endif
