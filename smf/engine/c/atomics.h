/* 32-bit words that threads share. Not <stdatomic.h>, which MSVC lacks by default. */
#ifndef SMF_ATOMICS_H
#define SMF_ATOMICS_H

#include <stdint.h>

/* SMF_SWAP gives what the word held. SMF_REPLACE writes only over `old`, and says whether it did. */
#ifdef __GNUC__
#define SMF_READ(word) __atomic_load_n(&(word), __ATOMIC_ACQUIRE)
#define SMF_SWAP(word, value) __atomic_exchange_n(&(word), value, __ATOMIC_ACQ_REL)
#define SMF_REPLACE(word, old, value) __sync_bool_compare_and_swap(&(word), old, value)
#else
#include <intrin.h>
#define SMF_READ(word) (uint32_t)_InterlockedOr((volatile long *)&(word), 0)
#define SMF_SWAP(word, value) (uint32_t)_InterlockedExchange((volatile long *)&(word), (long)(value))
#define SMF_REPLACE(word, old, value) (_InterlockedCompareExchange((volatile long *)&(word), (long)(value), (long)(old)) == (long)(old))
#endif
#define SMF_WRITE(word, value) (void)SMF_SWAP(word, value)

#endif
