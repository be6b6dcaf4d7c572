/* The ESP32's register-window instructions, for the ESP8266's assembler, which lacks them.
 * The bytes are those of the Xtensa Instruction Set Architecture, little-endian.
 */
    .irp number, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    .set .Lnumber_a\number, \number
    .endr
    .set .Lnumber_sp, 1

    .macro entry register, size
    .byte 0x36, .Lnumber_\register | (\size >> 3 & 0x0F) << 4, \size >> 7
    .endm

    .macro retw.n
    .byte 0x1D, 0xF0
    .endm

    .macro movsp to, from
    .byte .Lnumber_\to << 4, 0x10 | .Lnumber_\from, 0x00
    .endm

    .macro callx8 register
    .byte 0xE0, .Lnumber_\register, 0x00
    .endm

/* Through a literal, which the loader relocates. The call overwrites a8 in any case. */
    .macro call8 function
    movi a8, \function
    callx8 a8
    .endm
