/* The compiler calls these, since the ESP8266 cannot divide. Its own library has no windows. */
    .macro divider name, operation
    .section .text.\name, "ax"
    .align 4
    .global \name
\name:
    .byte 0x36, 0x41, 0x00       /* entry sp, 32 */
    .byte 0x30, 0x22, \operation /* a2 = a2 operation a3 */
    .byte 0x1D, 0xF0             /* retw.n */
    .endm

    divider __udivsi3, 0xC2 /* quou */
    divider __divsi3, 0xD2  /* quos */
    divider __umodsi3, 0xE2 /* remu */
    divider __modsi3, 0xF2  /* rems */
