// Package version says which release this build is.
package version

import "runtime/debug"

// stamped is set by the release script.
var stamped string

const module = "github.com/maskledger/maskledger"

// String returns the stamped version, or else the one that Go recorded.
func String() string {
	if stamped != "" {
		return stamped
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == module && m.Version != "" && m.Version != "(devel)" {
				return m.Version
			}
		}
	}
	return "devel"
}
