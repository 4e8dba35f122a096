# Included by the Makefile. docs/install.md describes the variables.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man

# Through the environment, so that a path may hold blanks and quotes.
INSTALL_VARIABLES := DESTDIR PREFIX BINDIR LIBDIR INCLUDEDIR DATADIR MANDIR BUILD VERSION \
	SYSTEM RUST_TARGET SONAME SHARED_FILE SHARED_LINK NATIVE_LIBS
$(foreach name,$(INSTALL_VARIABLES),$(eval install uninstall: export CLRC_$(name) = $$($(name))))

.PHONY: install uninstall

install: all
	@packaging/install.sh install

uninstall:
	@packaging/install.sh uninstall
