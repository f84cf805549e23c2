package client

import (
	"cmp"
	"context"
	"crypto/sha256"
	"maps"
	"slices"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// SaveOptions say how records are written. The zero value replaces nothing.
type SaveOptions struct {
	// Replace lets a record take an existing file's place, unless that is a key file.
	Replace bool
	// Unpack restores bundles inside the folder, where they replace nothing.
	Unpack bool
}

// Saved is what became of one record.
type Saved struct {
	Info
	Path string
	// Existing means that the file or the unpacked bundle was there already, with the record's content.
	Existing bool
	// Document is nil if the record did not have to be opened.
	Document *Document
	Err      error
}

// Save writes one record to a file, or if path is a folder, to a file of its own name there. With Unpack,
// path is a folder, and the record must be a bundle. It opens the record only once its place is known to be free,
// since a provider's opening shows in the owner's history. An existing file gives ledger.ErrExists.
func (u *User) Save(ctx context.Context, id ledger.ID, path string, options SaveOptions) Saved {
	job := saveJob{readable: u.lookUp(ctx, []ledger.ID{id})[0], path: path, unpack: options.Unpack}
	if job.err == nil {
		job.err = job.planAlone(options.Replace)
	}
	var saved Saved
	s := u.newSaver(options)
	s.run(ctx, []saveJob{job}, func(result Saved) { saved = result })
	return saved
}

// SaveAll writes records into a folder under their own paths, as Paths gives them, and tells done of each in turn.
// It checks every place before it opens a record, and passes over a file that is right already. So it can be repeated.
func (u *User) SaveAll(ctx context.Context, ids []ledger.ID, dir string, options SaveOptions, done func(Saved)) {
	s := u.newSaver(options)
	s.run(ctx, s.plan(ctx, u.lookUp(ctx, ids), dir), done)
}

// A saver is one call of Save or SaveAll.
type saver struct {
	*User
	options      SaveOptions
	knownContent map[ledger.ID]ledger.Hash
	knownTrees   map[ledger.ID]ledger.Hash
	learnt       bool
}

func (u *User) newSaver(options SaveOptions) *saver {
	s := &saver{User: u, options: options, knownContent: map[ledger.ID]ledger.Hash{}, knownTrees: map[ledger.ID]ledger.Hash{}}
	maps.Copy(s.knownContent, u.contents.Load())
	maps.Copy(s.knownTrees, u.unpacked.Load())
	return s
}

func (s *saver) run(ctx context.Context, jobs []saveJob, done func(Saved)) {
	for page := range slices.Chunk(jobs, wire.MaxClaim) {
		var wanted []readable
		for _, job := range page {
			if job.err == nil && !job.right && ctx.Err() == nil {
				wanted = append(wanted, job.readable)
			}
		}
		opened := s.openAll(ctx, wanted)
		for _, job := range page {
			saved := Saved{Info: job.Info, Path: job.path, Existing: job.right, Document: opened[job.ID].Document}
			saved.Err = cmp.Or(job.err, ctx.Err(), opened[job.ID].Err)
			if saved.Err == nil && !job.right {
				saved.Err = s.write(ctx, job, &saved)
			}
			delete(opened, job.ID) // it holds the shards
			done(saved)
		}
	}
	if s.learnt {
		s.contents.Save(s.knownContent)
		s.unpacked.Save(s.knownTrees)
	}
}

func (s *saver) write(ctx context.Context, job saveJob, saved *Saved) error {
	if job.unpack {
		made, err := saved.Document.Unpack(ctx, job.path)
		if err == nil && len(made) == 1 {
			saved.Path = made[0]
			s.knownTrees[job.ID], s.learnt = digestOfListing(made[0]), true
		}
		return err
	}
	hash := sha256.New()
	var err error
	switch {
	case job.toCompare != ledger.Hash{}:
		err = saved.Document.decrypt(ctx, hash)
		saved.Existing = err == nil && ledger.Hash(hash.Sum(nil)) == job.toCompare
	case job.owned: // its note has the digest
		return saved.Document.Save(ctx, job.path, s.options.Replace)
	default:
		err = saved.Document.save(ctx, job.path, s.options.Replace, hash)
	}
	if err != nil {
		return err
	}
	s.knownContent[job.ID], s.learnt = ledger.Hash(hash.Sum(nil)), true
	if job.toCompare != (ledger.Hash{}) && !saved.Existing {
		return errExists(job.path)
	}
	return nil
}
