# Builds the external. If Pd's header is elsewhere: make PDINCLUDE=/the/folder/of/m_pd.h
# On Windows, in MSYS2: make PDDIR="/c/Program Files/Pd"
CFLAGS ?= -O3
# The shell looks for it, since make's own functions would split a path at its spaces.
PDINCLUDE ?= $(shell for folder in "$(PDDIR)/src" /usr/include/pd /usr/local/include/pd /usr/include /usr/local/include \
	/Applications/Pd*.app/Contents/Resources/src; do test -f "$$folder/m_pd.h" && printf %s "$$folder" && break; done)

ifeq ($(OS),Windows_NT)
EXTERNAL := smf~.dll
LINKING = -shared "$(PDDIR)/bin/pd.dll"
else ifeq ($(shell uname),Darwin)
EXTERNAL := smf~.pd_darwin
LINKING := -bundle -undefined dynamic_lookup
else
EXTERNAL := smf~.pd_linux
LINKING := -shared -fPIC -Wl,-Bsymbolic -lm
endif

$(EXTERNAL): smf_tilde.c $(wildcard engine/*)
	$(if $(PDINCLUDE),,$(error m_pd.h was not found. On Debian it is in puredata-dev; or set PDINCLUDE))
	$(CC) $(CFLAGS) -I"$(PDINCLUDE)" smf_tilde.c engine/*.c $(LINKING) -o $@
