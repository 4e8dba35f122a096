/* Rust's standard library takes random bytes from this DLL of Windows, which Wine 8 lacks. */

#include <windows.h>

BOOLEAN WINAPI SystemFunction036(void *bytes, ULONG len);

__declspec(dllexport) BOOL WINAPI ProcessPrng(BYTE *bytes, SIZE_T len) {
    return SystemFunction036(bytes, (ULONG)len);
}
