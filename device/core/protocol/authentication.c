/* Challenge and proof: a radio link opens only to a host that has the device's key. */
#include "hmac.h"
#include "messages.h"

#define HOST_ROLE 'H'
#define DEVICE_ROLE 'D'
#define CHALLENGE_ROLE 'C'

static void sign(const dzw_device *device, const uint8_t *message, uint32_t size, uint8_t *proof) {
    uint8_t mac[DZW_MAC_BYTES];
    dzw_hmac(device->logs[DZW_WEARER_LOG].settings + DZW_KEY_AT, DZW_KEY_BYTES, message, size, mac);
    dzw_copy_bytes(proof, mac, DZW_PROOF_BYTES);
}

bool dzw_is_authorised(const dzw_device *device, const dzw_link *link) {
    return link->cable || (link->proven && link->key_changes == device->key_changes);
}

void dzw_device_add_entropy(dzw_device *device, const uint8_t *bytes, size_t size) {
    uint8_t mac[DZW_MAC_BYTES];
    dzw_hmac(device->entropy, sizeof device->entropy, bytes, (uint32_t)size, mac);
    dzw_copy_bytes(device->entropy, mac, sizeof device->entropy);
}

/* Notes a place in the log that no other start-up has had. The counter does the rest; should it
 * wrap, the entropy, which each challenge replaces, has moved on. */
static bool stamp(dzw_device *device) {
    dzw_log *log = &device->logs[DZW_WEARER_LOG];
    if (!dzw_log_mark(log)) {
        return false;
    }
    dzw_put32(device->stamp, log->serial);
    dzw_put32(device->stamp + 4, log->offset);
    return true;
}

static void make_challenge(dzw_device *device, uint8_t *challenge) {
    uint8_t seed[5 + sizeof device->stamp + sizeof device->entropy];
    seed[0] = CHALLENGE_ROLE;
    dzw_put32(seed + 1, device->challenges++);
    dzw_copy_bytes(seed + 5, device->stamp, sizeof device->stamp);
    dzw_copy_bytes(seed + 5 + sizeof device->stamp, device->entropy, sizeof device->entropy);
    sign(device, seed, sizeof seed, challenge);
    dzw_copy_bytes(device->entropy, challenge, sizeof device->entropy);
}

dzw_outcome dzw_on_challenge(dzw_device *device, dzw_link *link, const uint8_t *fields) {
    uint8_t *challenge = link->transcript + 1;
    if (!(device->logs[DZW_WEARER_LOG].settings[DZW_HAS_AT] & DZW_HAS_KEY)) {
        return DZW_REFUSED_NO_KEY;
    }
    if (device->challenges == 0 && !stamp(device)) {
        return dzw_storage_outcome(device, false);
    }
    make_challenge(device, challenge);
    dzw_copy_bytes(challenge + DZW_PROOF_BYTES, fields, DZW_NONCE_BYTES);
    dzw_copy_bytes(dzw_reply(link, DZW_PROOF_BYTES), challenge, DZW_PROOF_BYTES);
    link->challenged = true;
    link->proven = false;
    link->key_changes = device->key_changes;
    return DZW_DONE;
}

dzw_outcome dzw_on_prove(const dzw_device *device, dzw_link *link, const uint8_t *fields) {
    uint8_t expected[DZW_PROOF_BYTES];
    link->transcript[0] = HOST_ROLE;
    sign(device, link->transcript, sizeof link->transcript, expected);
    link->proven = link->challenged && dzw_same_bytes(fields, expected, DZW_PROOF_BYTES);
    link->challenged = false;
    if (!link->proven) {
        return DZW_REFUSED_PROOF;
    }
    link->transcript[0] = DEVICE_ROLE;
    sign(device, link->transcript, sizeof link->transcript, dzw_reply(link, DZW_PROOF_BYTES));
    return DZW_DONE;
}

dzw_outcome dzw_on_set_key(dzw_device *device, const dzw_link *link, const uint8_t *fields) {
    if (!link->cable) {
        return DZW_REFUSED_RADIO;
    }
    device->key_changes++;
    return dzw_save_setting(device, DZW_HAS_KEY, DZW_KEY_AT, fields, DZW_KEY_BYTES);
}
