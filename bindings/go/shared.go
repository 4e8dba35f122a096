//go:build cgo

package curvelrc

import (
	"os"
	"sync"
)

// Many programs make a code for each object that they read or write. So the latest codes are kept,
// and a constructor that finds its own among them does not call the library.

const (
	mostKeptCodes = 64
	mostKeptBytes = 32 << 20
)

// A codeKey has what decides a code: a spec or two counts, and the back end that is asked for.
type codeKey struct {
	spec, backend string
	k, m          int
}

var kept struct {
	sync.RWMutex
	codes map[codeKey]Code
	bytes int
}

// shared gives a copy of the code that is kept for key, which build makes if there is none.
func shared(key codeKey, build func() (Code, error)) (*Code, error) {
	key.backend = os.Getenv("CURVELRC_BACKEND")
	kept.RLock()
	code, found := kept.codes[key]
	kept.RUnlock()
	if !found {
		var err error
		if code, err = build(); err != nil {
			return nil, err
		}
		keep(key, code)
	}
	return &code, nil
}

// keep makes room by dropping other codes at random. Those that are in use live on.
func keep(key codeKey, code Code) {
	kept.Lock()
	defer kept.Unlock()
	if _, found := kept.codes[key]; found || code.owner.size() > mostKeptBytes {
		return
	}
	for other, dropped := range kept.codes {
		if len(kept.codes) < mostKeptCodes && kept.bytes+code.owner.size() <= mostKeptBytes {
			break
		}
		kept.bytes -= dropped.owner.size()
		delete(kept.codes, other)
	}
	if kept.codes == nil {
		kept.codes = map[codeKey]Code{}
	}
	kept.codes[key] = code
	kept.bytes += code.owner.size()
}
