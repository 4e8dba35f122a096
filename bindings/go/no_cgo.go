//go:build !cgo

package curvelrc

// Without cgo the build stops here, with this name as its message.
var _ = curvelrc_needs_cgo__set_CGO_ENABLED_to_1_and_install_a_C_compiler
