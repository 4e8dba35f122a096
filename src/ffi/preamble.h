/*
 * curvelrc: locally recoverable erasure codes.  SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * A stripe is n shards of one length. Shards 0 to k-1 are the data, unchanged, and shards k to
 * n-1 are parity. Start with clrc_code_new, clrc_encode and clrc_reconstruct.
 *
 * These rules hold for every call.
 *
 * Errors    A call that can fail returns a clrc_status, and clrc_last_error() gives the cause. A
 *           failed call has written nothing to your shards. No call aborts or unwinds, unless the
 *           process runs out of memory.
 * Threads   Codes and plans may be shared between threads without locks. The library starts no
 *           threads and prints nothing.
 * Buffers   Each holds `len` bytes, a multiple of clrc_code_granule(), at any alignment. Any such
 *           range of the shards is a stripe of its own. An output need not be zeroed, and must
 *           not overlap another buffer of the call. Inputs may overlap each other.
 * Arrays    Each comes with its count of entries. Nothing that a call writes may overlap an array
 *           or another result, but CLRC_ERR_OVERLAP is given only for shards and CRCs.
 * NULL      It is refused unless the description allows it, or the count or `len` is 0. A call
 *           that returns no status gives 0 or NULL for a NULL handle.
 * Memory    The library keeps no pointer of yours after a call. Encoding and running a plan
 *           allocate only when a thread needs more scratch space than it has had before.
 */
