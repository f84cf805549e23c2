package cli

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type shown struct {
	client.Record
	Public ledger.Record `json:"public"`
}

func (a *app) show() *cobra.Command {
	return a.online(spec{
		use: "show RECORD", short: "Show a record, and with its key who can read it", min: 1, max: 1,
		examples: []string{"maskledger show 7c1f"},
	}, func(ctx context.Context, c *client.Client, args []string) error {
		id, err := resolve(ctx, c, args[0])
		if err != nil && a.keyFile() != "" {
			err = a.onRecord(func(_ context.Context, _ *user, named ledger.ID) error { id = named; return nil })(ctx, args)
		}
		if err != nil {
			return err
		}
		entry, err := c.Entry(ctx, id)
		if err != nil {
			return err
		}
		s := shown{client.Record{Info: client.InfoOf(entry), Access: []client.Access{}, Requests: []client.Request{}}, entry.Record}
		if a.keyFile() != "" {
			if err := a.addPrivate(ctx, &s.Record); err != nil {
				return err
			}
		}
		return result(a, s, func() { a.printRecord(s) })
	})
}

func (a *app) addPrivate(ctx context.Context, record *client.Record) error {
	u, err := a.user(ctx)
	if err != nil {
		return err
	}
	own, err := u.owner.Record(ctx, record.ID)
	if ledger.CodeOf(err) == ledger.ErrForbidden {
		own = *record
		own.Info, err = u.provider.Info(ctx, record.ID)
	}
	if err == nil {
		*record = own
	} else if exitCode(err) != exitNoAccess {
		return err
	}
	return nil
}

func (a *app) printRecord(s shown) {
	rows := [][]string{{"id", s.ID.String()}}
	add := func(label, value string, known bool) {
		if known {
			rows = append(rows, []string{label, value})
		}
	}
	add("title", s.About.Title, s.About.Title != "")
	add("kind", s.About.Kind, s.About.Kind != "")
	add("date of care", s.About.Date, s.About.Date != "")
	add("name", s.Name, s.Name != "")
	add("type", s.Type, s.Type != "")
	if s.Origin != nil {
		add("origin", s.Origin.Name()+" (verified)", true)
	}
	add("remark", strings.Trim(remarkOn(s.Retracted, s.ReplacedBy, s.Apart), "() "), remarkOn(s.Retracted, s.ReplacedBy, s.Apart) != "")
	add("replaces", s.Replaces.String(), s.Replaces != ledger.ID{})
	add("unverified", s.Problem, s.Problem != "")
	add("size", fmt.Sprintf("%d bytes", s.Size), true)
	add("pool", s.Pool, true)
	add("stored", when(s.Published), true)
	add("block", cmp.Or(map[uint64]string{0: "not linked yet"}[s.Block], fmt.Sprint(s.Block)), true)
	add("ciphertext", s.Public.CiphertextDigest.String()+map[bool]string{true: " (on the chain)"}[s.Inline], true)
	if s.Erased != nil {
		add("erased", when(s.Erased.Erased)+", transaction "+s.Erased.Transaction, true)
	}
	for _, access := range s.Access {
		add("access", access.Provider+": "+describe(access), true)
	}
	for _, request := range s.Requests {
		add("request", request.Provider+": "+purposeOf(request), true)
	}
	a.table(rows)
}
