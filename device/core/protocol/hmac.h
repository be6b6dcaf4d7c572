/* HMAC-SHA-256, as RFC 2104 and FIPS 180-4 define it. */
#ifndef DZW_HMAC_H
#define DZW_HMAC_H

#include <stdint.h>

#define DZW_MAC_BYTES 32u

/* The key has at most 64 bytes, and the message fewer than 2^28. */
void dzw_hmac(const uint8_t *key, uint32_t key_size, const uint8_t *message, uint32_t size,
              uint8_t mac[DZW_MAC_BYTES]);

#endif
