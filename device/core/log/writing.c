/* Recovers the log's end after a reset, and adds to it. */
#include "page.h"

static uint32_t class_count_of(const dzw_log *log) {
    return log->model[DZW_HASH_BYTES];
}

/* How many epochs fit a page after its header and one mark. */
static uint32_t epochs_in_page(const dzw_log *log) {
    const uint32_t piece = dzw_mark_piece(class_count_of(log));
    uint32_t marked = 0;
    uint32_t epochs = 0;
    for (uint32_t end = dzw_header_size(log) + log->slot_size; end <= log->flash->page_size;
         end += log->slot_size) {
        if (marked < DZW_MARK_BYTES) {
            marked += piece;
        } else {
            epochs++;
        }
    }
    return epochs;
}

uint32_t dzw_log_capacity(const dzw_log *log) {
    return (log->page_count - 2) * epochs_in_page(log);
}

static void adopt_header(dzw_log *log, uint32_t place, const uint8_t *header) {
    log->head = place;
    log->serial = dzw_get32(header + DZW_HEADER_SERIAL);
    log->next = dzw_get32(header + DZW_HEADER_FIRST);
    log->kept_from = dzw_get32(header + DZW_HEADER_KEPT_FROM);
    dzw_copy_bytes(log->settings, header + DZW_HEADER_SETTINGS, DZW_LOG_SETTINGS_BYTES);
}

/* The offset after the newest page's last slot that is not blank. A torn slot is never reused. */
static uint32_t end_of_writing(const dzw_log *log, const dzw_cursor *cursor) {
    const dzw_flash *flash = log->flash;
    const uint32_t size = cursor->slot_size;
    uint8_t slot[DZW_MAX_WRITE_SIZE];
    uint32_t end = cursor->offset;
    for (uint32_t offset = end; offset + size <= flash->page_size; offset += size) {
        flash->read(flash->context, dzw_page_address(log, log->head) + offset, slot, size);
        for (uint32_t i = 0; i < size; i++) {
            if (slot[i] != 0xFF) {
                end = offset + size;
            }
        }
    }
    return end;
}

static void recover_page(dzw_log *log, const uint8_t *header) {
    dzw_cursor cursor;
    dzw_cursor_enter(&cursor, header);
    cursor.scouting = false;
    const uint32_t end = end_of_writing(log, &cursor);
    const uint32_t first = log->next; /* it has a CRC, so it outranks a mark that says less */
    while (dzw_cursor_step(log, &cursor, end)) {
        log->next = cursor.next > first ? cursor.next : first;
    }
    /* A page has one model and one layout, so it stays closed if either has changed. */
    if (header[DZW_HEADER_SIZE] == dzw_header_size(log) && cursor.slot_size == log->slot_size &&
        dzw_same_bytes(header + DZW_HEADER_MODEL, log->model, log->model_size)) {
        log->offset = end;
    }
}

static void recover(dzw_log *log) {
    uint8_t headers[2][DZW_MAX_HEADER]; /* the newest so far, and the one being read */
    uint32_t spare = 0;
    for (uint32_t place = 0; place < log->page_count; place++) {
        const uint8_t *header = headers[spare];
        const dzw_page_state state = dzw_header_read(log, place, headers[spare]);
        if (state == DZW_PAGE_FOREIGN) {
            log->foreign = true;
        } else if (state == DZW_PAGE_VALID && dzw_get32(header + DZW_HEADER_SERIAL) > log->serial) {
            adopt_header(log, place, header);
            spare ^= 1u;
        }
    }
    if (log->serial > 0) {
        recover_page(log, headers[spare ^ 1u]);
    }
}

bool dzw_log_mount(dzw_log *log) {
    const dzw_flash *flash = log->flash;
    if (flash->write_size == 0 || flash->write_size > DZW_MAX_WRITE_SIZE ||
        log->page_count < DZW_LOG_MIN_PAGES) {
        return false;
    }
    log->slot_size = dzw_slot_size(log);
    if (epochs_in_page(log) == 0) {
        return false;
    }
    log->head = log->page_count - 1;
    log->serial = 0;
    log->next = 0;
    log->kept_from = 0;
    log->offset = flash->page_size;
    log->foreign = false;
    dzw_fill_bytes(log->settings, 0, DZW_LOG_SETTINGS_BYTES);
    recover(log);
    dzw_log_begin_run(log, 0);
    return true;
}

void dzw_log_begin_run(dzw_log *log, uint64_t start_ms) {
    log->run.first = log->next;
    log->run.start_ms = start_ms;
    log->marked = false;
}

bool dzw_log_date_run(dzw_log *log, uint64_t start_ms) {
    const bool has_undated_epochs = log->run.start_ms == 0 && log->next > log->run.first;
    log->run.start_ms = start_ms;
    log->marked = false;
    return !has_undated_epochs || dzw_log_mark(log);
}

static bool open_page(dzw_log *log, uint32_t kept_from, const uint8_t *settings) {
    const dzw_flash *flash = log->flash;
    const uint32_t place = log->head + 1 == log->page_count ? 0 : log->head + 1;
    const uint32_t address = dzw_page_address(log, place);
    uint8_t header[DZW_MAX_HEADER];
    dzw_header_make(log, kept_from, settings, header);

    /* Closed first: a header that reports failure may be whole, and then it is the newest. */
    log->offset = flash->page_size;
    log->marked = false;
    if (log->foreign || log->serial == UINT32_MAX || !flash->erase(flash->context, address) ||
        !flash->program(flash->context, address, header, header[DZW_HEADER_SIZE])) {
        return false;
    }
    adopt_header(log, place, header);
    log->offset = header[DZW_HEADER_SIZE];
    return true;
}

static bool write_slot(dzw_log *log, uint32_t kind, const uint8_t *payload, uint32_t size) {
    const uint32_t address = dzw_page_address(log, log->head) + log->offset;
    uint8_t slot[DZW_MAX_WRITE_SIZE];
    dzw_fill_bytes(slot, 0xFF, log->slot_size);
    dzw_copy_bytes(slot + dzw_payload_at(class_count_of(log)), payload, size);
    dzw_slot_seal(slot, class_count_of(log), kind);
    log->offset += log->slot_size;
    return log->flash->program(log->flash->context, address, slot, log->slot_size);
}

/* Whether an epoch fits the newest page, after a mark if it needs one. */
static bool has_room(const dzw_log *log) {
    uint32_t end = log->offset + log->slot_size;
    uint32_t marked = log->marked ? DZW_MARK_BYTES : 0;
    while (end <= log->flash->page_size && marked < DZW_MARK_BYTES) {
        marked += dzw_mark_piece(class_count_of(log));
        end += log->slot_size;
    }
    return end <= log->flash->page_size;
}

bool dzw_log_mark(dzw_log *log) {
    if (log->foreign || (!has_room(log) && !open_page(log, log->kept_from, log->settings))) {
        return false;
    }
    if (log->marked) {
        return true;
    }
    const uint32_t piece = dzw_mark_piece(class_count_of(log));
    uint8_t mark[DZW_MARK_BYTES + DZW_MAX_PAYLOAD];
    dzw_fill_bytes(mark, 0xFF, sizeof mark);
    dzw_put32(mark, log->next);
    dzw_put32(mark + 4, log->run.first);
    dzw_put48(mark + 8, log->run.start_ms);
    for (uint32_t done = 0; done < DZW_MARK_BYTES; done += piece) {
        if (!write_slot(log, done == 0 ? DZW_MARK_BEGINS : DZW_MARK_GOES_ON, mark + done, piece)) {
            return false;
        }
    }
    log->marked = true;
    return true;
}

bool dzw_log_append(dzw_log *log, uint8_t label, uint8_t flags, const uint8_t *probability) {
    const uint32_t classes = class_count_of(log);
    const uint32_t kind = ((uint32_t)label + DZW_LABEL_TO_KIND) & 15u;
    uint8_t payload[DZW_MAX_PAYLOAD];
    if (log->next == UINT32_MAX) {
        return false;
    }
    payload[0] = flags;
    dzw_copy_bytes(payload + 1, probability, classes);
    log->marked = dzw_log_mark(log) && write_slot(log, kind, payload, 1 + classes);
    log->next++;
    return log->marked;
}

bool dzw_log_save_settings(dzw_log *log, const uint8_t *settings) {
    return dzw_same_bytes(settings, log->settings, DZW_LOG_SETTINGS_BYTES) ||
           open_page(log, log->kept_from, settings);
}

bool dzw_log_erase(dzw_log *log) {
    const bool was_foreign = log->foreign;
    log->foreign = false;
    if (!open_page(log, log->next, log->settings)) {
        log->foreign = was_foreign;
        return false;
    }
    bool wiped = true;
    for (uint32_t place = 0; place < log->page_count; place++) {
        if (place != log->head &&
            !log->flash->erase(log->flash->context, dzw_page_address(log, place))) {
            wiped = false;
        }
    }
    return wiped;
}
