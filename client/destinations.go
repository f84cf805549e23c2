package client

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/maskledger/maskledger/client/internal/ciphertexts"
	"github.com/maskledger/maskledger/internal/atomicfile"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A saveJob is a record with the place that it goes to.
type saveJob struct {
	readable
	path      string // its file, or the folder to unpack it in
	unpack    bool
	right     bool        // what is there already is known to be this record
	toCompare ledger.Hash // or else, if only opening the record can tell, that file's digest
}

const bundleType = "application/x-tar"

func errExists(path string) error { return ledger.ErrExists.Errorf("%s already exists", path) }

// planAlone finds the place of a record that was asked for by itself.
func (job *saveJob) planAlone(replace bool) error {
	if job.unpack {
		if err := os.MkdirAll(job.path, 0o700); err != nil {
			return err
		}
		if top := job.expectedTop(); exists(top) {
			return errExists(top)
		}
		return prepareFolder(job.path)
	}
	info, err := os.Stat(job.path)
	if err != nil && job.path != "" && os.IsPathSeparator(job.path[len(job.path)-1]) {
		return fmt.Errorf("there is no folder %s", job.path)
	} else if err == nil && info.IsDir() {
		job.path = filepath.Join(job.path, text.BaseName(job.Name))
	}
	return cmp.Or(requireFree(job.path, replace), prepareFolder(filepath.Dir(job.path)))
}

// expectedTop is the folder that one of our own bundles makes. Only opening a record shows what another archive holds.
func (job *saveJob) expectedTop() string {
	folder, isBundle := strings.CutSuffix(job.Name, ".tar")
	if !isBundle {
		return ""
	}
	return filepath.Join(job.path, text.BaseName(folder))
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// requireFree fails unless a file can be given this path.
func requireFree(path string, replace bool) error {
	if err := atomicfile.RefuseKey(path); err != nil {
		return err
	}
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err == nil && (!replace || info.IsDir()):
		return errExists(path)
	}
	return err
}

// prepareFolder clears what a killed run has left in a folder, and fails unless files can be made there.
func prepareFolder(dir string) error {
	file, err := atomicfile.Create(dir, 0o600)
	if err != nil {
		return err
	}
	file.Discard()
	return atomicfile.ClearAbandoned(dir)
}

// A tree is a folder that records go into.
type tree struct {
	dir      string
	prepared map[string]error // by the path below it
}

// folder makes one, and follows no link that leads out of the tree.
func (t tree) folder(below string) error {
	if err, known := t.prepared[below]; known {
		return err
	}
	root, err := os.OpenRoot(t.dir)
	if err != nil {
		return err
	}
	defer root.Close()
	err = root.MkdirAll(below, 0o700)
	if err != nil {
		err = fmt.Errorf("the record needs the folder %s, and a file or a link may be in the way: %w", filepath.Join(t.dir, below), err)
	} else {
		err = prepareFolder(filepath.Join(t.dir, below))
	}
	t.prepared[below] = err
	return err
}

// plan gives each record its place in dir.
func (s *saver) plan(ctx context.Context, records []readable, dir string) []saveJob {
	into, errDir := tree{dir, map[string]error{}}, os.MkdirAll(dir, 0o700)
	jobs := make([]saveJob, len(records))
	var files []*saveJob
	for at, record := range records {
		job := &jobs[at]
		*job = saveJob{readable: record, path: dir, unpack: s.options.Unpack && record.Type == bundleType}
		job.err = cmp.Or(job.err, errDir)
		if job.err == nil && job.unpack {
			job.err = cmp.Or(into.folder("."), s.planBundle(job))
		} else if job.err == nil {
			files = append(files, job)
		}
	}
	infos := lists.Map(files, func(job *saveJob) Info { return job.Info })
	for at, below := range pathsOf(infos, !atomicfile.TakesAnyName(dir)) {
		job := files[at]
		job.path = filepath.Join(dir, filepath.FromSlash(below))
		job.err = into.folder(filepath.FromSlash(path.Dir(below)))
		if job.err == nil {
			job.err = s.planFile(ctx, job)
		}
	}
	return jobs
}

func (s *saver) planBundle(job *saveJob) error {
	top := job.expectedTop()
	if !exists(top) {
		return nil
	}
	if s.knownTrees[job.ID] != digestOfListing(top) {
		return errExists(top)
	}
	job.path, job.right = top, true
	return nil
}

func (s *saver) planFile(ctx context.Context, job *saveJob) error {
	refusal := requireFree(job.path, s.options.Replace)
	if ledger.CodeOf(refusal) != ledger.ErrExists {
		return refusal
	}
	if info, err := os.Lstat(job.path); err != nil || !info.Mode().IsRegular() || info.Size() != job.Size {
		return refusal
	}
	file, err := os.Open(job.path)
	if err != nil {
		return err
	}
	present, err := ciphertexts.DigestOf(ctx, file, job.Size)
	if err != nil {
		return err
	}
	switch content := cmp.Or(job.content, s.knownContent[job.ID]); content {
	case ledger.Hash{}:
		job.toCompare = present
	case present:
		job.right = true
	default:
		return refusal
	}
	return nil
}

// digestOfListing stands for the names, sizes and times of all files in a folder.
func digestOfListing(dir string) ledger.Hash {
	hash := sha256.New()
	_ = fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		var info fs.FileInfo
		if err == nil {
			info, err = entry.Info()
		}
		_, _ = fmt.Fprintf(hash, "%q %v\n", name, err)
		if err == nil && !info.IsDir() {
			_, _ = fmt.Fprintln(hash, info.Size(), info.ModTime().UnixNano())
		}
		return nil
	})
	return ledger.Hash(hash.Sum(nil))
}
