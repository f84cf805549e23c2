package api

import (
	"cmp"
	"context"
	"time"

	"github.com/skip2/go-qrcode"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type recordList struct {
	Records []client.Record `json:"records"`
	Pools   []poolStatus    `json:"pools"`
}

func (a *API) records(ctx context.Context, x *exchange, _ none) (list recordList, err error) {
	if list.Records, err = x.Owner.Records(ctx); err == nil {
		list.Pools, err = a.pools(ctx, x, none{})
	}
	return list, err
}

type recordDetail struct {
	client.Record
	History []client.Event  `json:"history"`
	Readers []client.Reader `json:"readers"`
}

func (a *API) record(ctx context.Context, x *exchange, _ none) (detail recordDetail, err error) {
	if detail.Record, err = x.Owner.Record(ctx, x.id); err == nil && detail.Erased == nil {
		if detail.History, err = x.Owner.History(ctx, x.id); ledger.CodeOf(err) == ledger.ErrErased { // just now
			detail.Record, err = x.Owner.Record(ctx, x.id)
		}
	}
	if err != nil {
		return detail, err
	}
	detail.Readers, err = a.Client.ReadersOf(ctx, detail.Record)
	return detail, err
}

type grantForm struct {
	Provider string      `json:"provider"`
	Until    string      `json:"until,omitempty"`
	Label    string      `json:"label,omitempty"`
	Kind     client.Kind `json:"kind,omitempty"` // with none, it falls back to a direct grant. The page names one, and asks first
	Records  []ledger.ID `json:"records,omitempty"`
	// Folders has the folder by which a record was chosen, and Folder is for the others.
	Folders map[ledger.ID]string `json:"folders,omitempty"`
	Folder  string               `json:"folder,omitempty"`
}

func (a *API) grant(ctx context.Context, x *exchange, f grantForm) (granted []client.Access, err error) {
	options := client.GrantOptions{Kind: cmp.Or(f.Kind, client.Strongest), Label: f.Label}
	if f.Until != "" {
		if options.Until, err = text.ParseUntil(f.Until, time.Now()); err != nil {
			return nil, err
		}
	}
	if x.PathValue("id") != "" {
		f.Records = []ledger.ID{x.id}
	}
	chosen := lists.Map(f.Records, func(id ledger.ID) client.Chosen {
		return client.Chosen{ID: id, Folder: cmp.Or(f.Folders[id], f.Folder)}
	})
	return x.Owner.Share(ctx, f.Provider, chosen, options, func(reason error) error {
		if f.Kind != "" {
			return reason
		}
		a.Log.Warn("making a direct grant", "reason", reason)
		return nil
	})
}

type providerForm struct {
	Provider string `json:"provider"`
}

func (a *API) revoke(ctx context.Context, x *exchange, f providerForm) (client.Revocation, error) {
	return x.Owner.Revoke(ctx, x.id, f.Provider)
}

func (a *API) deny(ctx context.Context, x *exchange, f providerForm) (done, error) {
	return done{}, x.Owner.Deny(ctx, x.id, f.Provider)
}

func (a *API) erase(ctx context.Context, x *exchange, _ none) (client.Receipt, error) {
	receipt, err := x.Owner.Erase(ctx, x.id)
	if err != nil && receipt.BlobKept { // the page must not suggest that the record survived
		a.Log.Warn("an erasure is unfinished", "error", err)
		return receipt, nil
	}
	return receipt, err
}

func (a *API) endAgain(ctx context.Context, x *exchange, _ none) (client.Ended, error) {
	return x.Owner.EndAgain(ctx)
}

func (a *API) providers(ctx context.Context, _ *exchange, _ none) ([]ledger.Identity, error) {
	return a.Client.Providers(ctx)
}

func (a *API) teams(ctx context.Context, _ *exchange, _ none) ([]client.Team, error) {
	return a.Client.Teams(ctx)
}

type directory struct {
	Grantees      []client.Grantee  `json:"grantees"`
	Organisations map[string]string `json:"organisations,omitempty"`
}

func (a *API) directory(ctx context.Context, _ *exchange, _ none) (directory, error) {
	grantees, err := a.Client.Directory(ctx)
	return directory{grantees, a.Client.OrganisationNames()}, err
}

func (a *API) keepers(ctx context.Context, _ *exchange, _ none) (client.Attendance, error) {
	return a.Client.Attendance(ctx)
}

type depositAddress struct {
	Address string   `json:"address"`
	QR      [][]bool `json:"qr"`
}

func (a *API) address(ctx context.Context, x *exchange, _ none) (depositAddress, error) {
	address, err := x.Owner.Address(ctx)
	if err != nil {
		return depositAddress{}, err
	}
	modules, err := qrOf(address.Encode())
	return depositAddress{address.Encode(), modules}, err
}

type qrForm struct {
	Text string `json:"text"`
}

func (a *API) qr(_ context.Context, _ *exchange, f qrForm) ([][]bool, error) { return qrOf(f.Text) }

func qrOf(content string) ([][]bool, error) {
	code, err := qrcode.New(content, qrcode.Low)
	if err != nil {
		return nil, err
	}
	return code.Bitmap(), nil
}
