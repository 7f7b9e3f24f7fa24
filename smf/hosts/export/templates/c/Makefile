# Builds libsmf.a, which holds the engine and the model, and an example that uses it.
CFLAGS ?= -O3
OBJECTS := $(patsubst %.c,%.o,instrument.c $(wildcard engine/*.c))

example: example.o libsmf.a
	$(CC) $(LDFLAGS) $^ -lm -o $@

libsmf.a: $(OBJECTS)
	$(AR) rcs $@ $^

$(OBJECTS) example.o: instrument.h $(wildcard engine/*.h)

.PHONY: clean
clean:
	rm -f example example.o libsmf.a $(OBJECTS)
