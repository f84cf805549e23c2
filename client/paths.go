package client

import (
	"bytes"
	"cmp"
	"path"
	"slices"

	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
)

// Paths returns a relative path, with slashes, for each of some records that go into one folder or archive. Names are
// other people's text, so each path stays inside, cannot hide at the top, and suits any common file system.
// Where names are the same the oldest record keeps it, and the others have their IDs added.
func Paths(records []Info) []string { return pathsOf(records, true) }

func pathsOf(records []Info, portable bool) []string {
	paths := lists.Map(records, func(r Info) string { return text.SafePath(r.Name, portable) })
	taken, byAge := map[string]bool{}, make([]int, len(records))
	for at := range records {
		byAge[at] = at
		for folder := path.Dir(paths[at]); folder != "."; folder = path.Dir(folder) {
			taken[text.Fold(folder)] = true
		}
	}
	slices.SortFunc(byAge, func(a, b int) int {
		return cmp.Or(records[a].Published.Compare(records[b].Published), bytes.Compare(records[a].ID[:], records[b].ID[:]))
	})
	for _, at := range byAge {
		for mark := records[at].ID.Short(); taken[text.Fold(paths[at])]; mark = records[at].ID.String() {
			paths[at] = text.Marked(paths[at], mark)
		}
		taken[text.Fold(paths[at])] = true
	}
	return paths
}
