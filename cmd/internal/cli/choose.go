package cli

import (
	"context"
	"errors"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A selection is the records that some arguments name. It is single if they were one ID or one name.
type selection struct {
	records client.Selection
	single  bool
}

func (u *user) choose(ctx context.Context, args []string, scope client.Scope) (selection, error) {
	records, err := u.Choose(ctx, args, scope)
	if errors.As(err, new(*client.NameError)) {
		return selection{}, hintedError{usageError{err}, `"maskledger ls" lists the records, with their names and IDs`}
	} else if err != nil {
		return selection{}, err
	}
	return selection{records, len(args) == 1 && records[0].Folder == ""}, nil
}

// onRecord adapts a command whose argument is one record.
func (a *app) onRecord(run func(ctx context.Context, u *user, id ledger.ID) error) func(context.Context, []string) error {
	return a.onRecords(client.OwnRecords, func(ctx context.Context, u *user, s selection) error {
		if !s.single {
			return usagef("this command takes one record, and not a folder")
		}
		return run(ctx, u, s.records[0].ID)
	})
}

// onRecords adapts one whose arguments are records.
func (a *app) onRecords(scope client.Scope, run func(ctx context.Context, u *user, s selection) error) func(context.Context, []string) error {
	return a.asUser(func(ctx context.Context, u *user, args []string) error {
		s, err := u.choose(ctx, args, scope)
		if err != nil {
			return err
		}
		return run(ctx, u, s)
	})
}
