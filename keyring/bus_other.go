//go:build !linux

package keyring

import "context"

// The library has its D-Bus backends on Linux only.

func detectOnBus(context.Context) string { return file }

func (s *osStore) open(context.Context, access) (vault, error) { return s.openLibrary(s.collection) }
