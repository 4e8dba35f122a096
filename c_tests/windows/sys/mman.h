/* Stand-ins on Windows for the calls that the tests make guard pages with. */

#ifndef SYS_MMAN_H
#define SYS_MMAN_H

#define WIN32_LEAN_AND_MEAN
#define NOGDI
#include <windows.h>

enum { PROT_NONE = 0, PROT_READ = 1, PROT_WRITE = 2 };
enum { MAP_PRIVATE, MAP_SHARED, MAP_ANON, _SC_PAGESIZE };
#define MAP_FAILED NULL

static inline DWORD page_access(int flags) {
    return flags & PROT_WRITE ? PAGE_READWRITE : flags ? PAGE_READONLY : PAGE_NOACCESS;
}

static inline void *mmap(void *at, size_t len, int flags, int kind, int file, long offset) {
    (void)kind, (void)file, (void)offset;
    return VirtualAlloc(at, len, MEM_RESERVE | MEM_COMMIT, page_access(flags));
}

static inline int mprotect(void *at, size_t len, int flags) {
    DWORD before;
    return VirtualProtect(at, len, page_access(flags), &before) ? 0 : -1;
}

static inline int munmap(void *at, size_t len) {
    (void)len;
    return VirtualFree(at, 0, MEM_RELEASE) ? 0 : -1;
}

static inline long sysconf(int name) {
    (void)name;
    SYSTEM_INFO system;
    GetSystemInfo(&system);
    return (long)system.dwPageSize;
}

#endif
