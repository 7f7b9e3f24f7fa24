// All that a plug-in needs of the C++ library. zig would take minutes to compile the rest.
#include <cstdlib>

static void *allocate(std::size_t size) {
    void *memory = std::malloc(size ? size : 1);
    if (!memory) std::abort();
    return memory;
}

void *operator new(std::size_t size) { return allocate(size); }
void *operator new[](std::size_t size) { return allocate(size); }
void operator delete(void *memory) noexcept { std::free(memory); }
void operator delete[](void *memory) noexcept { std::free(memory); }
void operator delete(void *memory, std::size_t) noexcept { std::free(memory); }
void operator delete[](void *memory, std::size_t) noexcept { std::free(memory); }

extern "C" void __cxa_pure_virtual() { std::abort(); }
