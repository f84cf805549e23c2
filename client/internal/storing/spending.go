package storing

import (
	"bytes"
	"context"
	"slices"
	"sync"

	"github.com/maskledger/maskledger/client/internal/notebook"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An attempt is a depositor's note of a record that it has signed. It cannot open its own deposit to see what that holds.
type attempt struct {
	Name      string
	Size      int64
	Content   ledger.Hash
	Signature ledger.Hex
}

// A token is an address, with what is known of it.
type token struct {
	Address
	note     notebook.Note[[]attempt]
	attempts []attempt  // those of earlier runs that were not finished
	used     bool       // by anyone
	by       ledger.Hex // the signature of that record
	taken    bool       // by a file of this run
}

// DepositAll gives each file the next free address, tells done of each as it ends, and returns how many addresses are left.
// It keeps notes until every file is stored, so that a run which follows a failed one stores none twice.
func (s Store) DepositAll(ctx context.Context, addresses []Address, files []File, options Options, done func(at int, stored Stored)) (left int, err error) {
	tokens, err := s.tokensOf(ctx, addresses)
	if err != nil {
		return 0, err
	}
	earlier, needed := make([]*token, len(files)), 0
	for at, file := range files {
		earlier[at] = recognise(ctx, tokens, file)
		if earlier[at] == nil {
			needed++
		}
	}
	switch free := countFree(tokens); {
	case free < needed && len(tokens) == 1 && needed == 1 && tokens[0].used:
		return 0, errUsed(addresses[0])
	case free < needed:
		return free, ledger.ErrExists.Errorf("%d files need as many free addresses, and there are %d", needed, free)
	}
	finished := true
	for at, file := range files {
		stored := s.spend(ctx, tokens, earlier[at], file, options)
		finished = finished && stored.Err == nil
		done(at, stored)
	}
	for _, t := range tokens {
		if finished && t.taken {
			t.note.Delete()
		}
	}
	return countFree(tokens), nil
}

func (s Store) tokensOf(ctx context.Context, addresses []Address) ([]*token, error) {
	agreed, err := s.Caller.Outcomes(ctx, lists.Map(addresses, Address.ID))
	if err != nil {
		return nil, err
	}
	outcomes := agreed.Value()
	tokens := make([]*token, len(addresses))
	for at, address := range addresses {
		note := notebook.Open[[]attempt](s.Notes, address.key.Bytes(), "deposit")
		tokens[at] = &token{Address: address, note: note, attempts: note.Load(), used: outcomes[at].State == wire.Published, by: outcomes[at].Signature}
	}
	return tokens, nil
}

func countFree(tokens []*token) (free int) {
	for _, t := range tokens {
		if !t.used && !t.taken {
			free++
		}
	}
	return free
}

// recognise takes the address at which an earlier run has stored the file, or at which its record may still commit.
func recognise(ctx context.Context, tokens []*token, file File) *token {
	content := sync.OnceValue(func() ledger.Hash {
		digest, _ := DigestOf(ctx, file) // a file that cannot be read fails when it is encrypted
		return digest
	})
	for _, t := range tokens {
		if !t.taken && t.mayHold(file, content) {
			t.taken = true
			return t
		}
	}
	return nil
}

func (t *token) mayHold(file File, content func() ledger.Hash) bool {
	return slices.ContainsFunc(t.attempts, func(a attempt) bool {
		return a.Name == file.Name && a.Size == file.Size && (!t.used || bytes.Equal(a.Signature, t.by)) && a.Content == content()
	})
}

// spend starts with the address that was recognised, if there is one.
func (s Store) spend(ctx context.Context, tokens []*token, t *token, file File, options Options) Stored {
	if t != nil && t.used {
		return Stored{ID: t.ID(), Existing: true}
	}
	for ; ; t = nil {
		if t == nil {
			at := slices.IndexFunc(tokens, func(t *token) bool { return !t.used && !t.taken })
			if at < 0 {
				return Stored{Err: ledger.ErrExists.Errorf("no free address is left")}
			}
			t = tokens[at]
		}
		_, err := s.deposit(ctx, t.Address, file, options, func(d *draft) {
			t.attempts = append(t.attempts, attempt{file.Name, file.Size, d.note.Content, d.record.Signature})
			t.note.Save(t.attempts)
		})
		t.taken = err == nil
		switch {
		case err == nil:
			return Stored{ID: t.ID()}
		case ledger.CodeOf(err) != ledger.ErrExists:
			return Stored{Err: err}
		}
		// Another lab may have the same list, or an earlier attempt has committed just now.
		outcome, err := s.Caller.Outcome(ctx, t.ID())
		if err == nil && outcome.State != wire.Published {
			err = ledger.ErrUnknownOutcome.Errorf("the peers disagree about who has used address %s", t.ID().Short())
		}
		if err != nil {
			return Stored{Err: err}
		}
		t.used, t.by = true, outcome.Signature
		if recognise(ctx, []*token{t}, file) != nil {
			return Stored{ID: t.ID(), Existing: true}
		}
	}
}
