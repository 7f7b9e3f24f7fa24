# Builds the UGen for scsynth. If SuperCollider's headers are elsewhere, or to use its source: make SC=/the/folder
# That folder holds plugin_interface, or include/plugin_interface.
CFLAGS ?= -O3
CXXFLAGS ?= -O2
# The shell looks for them, since make's own functions would split a path at its spaces.
HEADERS := $(shell for folder in "$(SC)/include" "$(SC)" /usr/include/SuperCollider /usr/local/include/SuperCollider; \
	do test -d "$$folder/plugin_interface" && printf %s "$$folder" && break; done)
OBJECTS := $(patsubst %.c,%.o,instrument.c $(wildcard engine/*.c))

ifeq ($(OS),Windows_NT)
PLUGIN := ugen.scx
LINKING := -shared -static
else ifeq ($(shell uname),Darwin)
PLUGIN := ugen.scx
LINKING := -bundle
else
PLUGIN := ugen.so
LINKING := -shared -Wl,-Bsymbolic -lm
endif

$(PLUGIN): ugen.o $(OBJECTS)
	$(CXX) $(LDFLAGS) $^ $(LINKING) -o $@

ugen.o: ugen.cpp ugen.h instrument.h
	$(if $(HEADERS),,$(error SuperCollider's headers were not found. On Debian they are in supercollider-dev; or set SC))
	$(CXX) -std=c++17 $(CXXFLAGS) -fPIC -fvisibility=hidden -I"$(HEADERS)/plugin_interface" -I"$(HEADERS)/common" -c $< -o $@

%.o: %.c $(wildcard engine/*.h)
	$(CC) $(CFLAGS) -fPIC -fvisibility=hidden -c $< -o $@
