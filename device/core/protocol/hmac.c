/* HMAC-SHA-256, small rather than fast: it runs three times for each connection. */
#include "hmac.h"

#include "../log/bytes.h"

#define SHA_BLOCK_BYTES 64u
#define SHA_LENGTH_AT 56u

typedef struct {
    uint32_t state[8];
    uint32_t words[16]; /* the block being filled; then the last 16 words of its schedule */
    uint32_t size;      /* bytes so far */
} sha256;

/* The first 32 bits of the fractions of the first primes' square roots, and of their cube roots. */
static const uint32_t sha_start[8] = {0x6A09E667, 0xBB67AE85, 0x3C6EF372, 0xA54FF53A,
                                      0x510E527F, 0x9B05688C, 0x1F83D9AB, 0x5BE0CD19};
static const uint32_t sha_rounds[64] = {
    0x428A2F98, 0x71374491, 0xB5C0FBCF, 0xE9B5DBA5, 0x3956C25B, 0x59F111F1, 0x923F82A4, 0xAB1C5ED5,
    0xD807AA98, 0x12835B01, 0x243185BE, 0x550C7DC3, 0x72BE5D74, 0x80DEB1FE, 0x9BDC06A7, 0xC19BF174,
    0xE49B69C1, 0xEFBE4786, 0x0FC19DC6, 0x240CA1CC, 0x2DE92C6F, 0x4A7484AA, 0x5CB0A9DC, 0x76F988DA,
    0x983E5152, 0xA831C66D, 0xB00327C8, 0xBF597FC7, 0xC6E00BF3, 0xD5A79147, 0x06CA6351, 0x14292967,
    0x27B70A85, 0x2E1B2138, 0x4D2C6DFC, 0x53380D13, 0x650A7354, 0x766A0ABB, 0x81C2C92E, 0x92722C85,
    0xA2BFE8A1, 0xA81A664B, 0xC24B8B70, 0xC76C51A3, 0xD192E819, 0xD6990624, 0xF40E3585, 0x106AA070,
    0x19A4C116, 0x1E376C08, 0x2748774C, 0x34B0BCB5, 0x391C0CB3, 0x4ED8AA4A, 0x5B9CCA4F, 0x682E6FF3,
    0x748F82EE, 0x78A5636F, 0x84C87814, 0x8CC70208, 0x90BEFFFA, 0xA4506CEB, 0xBEF9A3F7, 0xC67178F2};

static uint32_t rotated(uint32_t word, uint32_t bits) {
    return word >> bits | word << (32 - bits);
}

static uint32_t scheduled(uint32_t *words, uint32_t round) {
    if (round >= 16) {
        const uint32_t early = words[(round - 15) & 15];
        const uint32_t late = words[(round - 2) & 15];
        words[round & 15] += (rotated(early, 7) ^ rotated(early, 18) ^ early >> 3) +
                             (rotated(late, 17) ^ rotated(late, 19) ^ late >> 10) +
                             words[(round - 7) & 15];
    }
    return words[round & 15];
}

static void compress(sha256 *hash) {
    volatile uint32_t work[8]; /* a to h; volatile keeps memcpy and memmove out */
    for (uint32_t i = 0; i < 8; i++) {
        work[i] = hash->state[i];
    }
    for (uint32_t round = 0; round < 64; round++) {
        const uint32_t a = work[0], b = work[1], c = work[2];
        const uint32_t e = work[4], f = work[5], g = work[6], h = work[7];
        const uint32_t choice = h + (rotated(e, 6) ^ rotated(e, 11) ^ rotated(e, 25)) +
                                ((e & f) ^ (~e & g)) + sha_rounds[round] +
                                scheduled(hash->words, round);
        const uint32_t majority =
            (rotated(a, 2) ^ rotated(a, 13) ^ rotated(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
        for (uint32_t i = 7; i > 0; i--) {
            work[i] = work[i - 1];
        }
        work[4] = work[4] + choice;
        work[0] = choice + majority;
    }
    for (uint32_t i = 0; i < 8; i++) {
        hash->state[i] += work[i];
    }
}

static void absorb(sha256 *hash, uint8_t byte) {
    uint32_t *word = &hash->words[hash->size / 4 % 16];
    *word = *word << 8 | byte;
    if (++hash->size % SHA_BLOCK_BYTES == 0) {
        compress(hash);
    }
}

/* SHA-256 of the key, padded to a block and XORed with `pad`, and then the message. */
static void hash_with_key(const uint8_t *key, uint32_t key_size, uint8_t pad,
                          const uint8_t *message, uint32_t size, uint8_t digest[DZW_MAC_BYTES]) {
    sha256 hash;
    dzw_fill_bytes((uint8_t *)&hash, 0, sizeof hash);
    dzw_copy_bytes((uint8_t *)hash.state, (const uint8_t *)sha_start, sizeof sha_start);
    for (uint32_t i = 0; i < SHA_BLOCK_BYTES; i++) {
        absorb(&hash, i < key_size ? (uint8_t)(key[i] ^ pad) : pad);
    }
    for (uint32_t i = 0; i < size; i++) {
        absorb(&hash, message[i]);
    }
    const uint32_t bits = hash.size * 8;
    absorb(&hash, 0x80);
    while (hash.size % SHA_BLOCK_BYTES != SHA_LENGTH_AT) {
        absorb(&hash, 0);
    }
    hash.words[14] = 0;
    hash.words[15] = bits;
    compress(&hash);
    for (uint32_t i = 0; i < DZW_MAC_BYTES; i++) {
        digest[i] = (uint8_t)(hash.state[i / 4] >> (24 - 8 * (i % 4)));
    }
}

void dzw_hmac(const uint8_t *key, uint32_t key_size, const uint8_t *message, uint32_t size,
              uint8_t mac[DZW_MAC_BYTES]) {
    hash_with_key(key, key_size, 0x36, message, size, mac);
    hash_with_key(key, key_size, 0x5C, mac, DZW_MAC_BYTES, mac);
}
