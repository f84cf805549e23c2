package api

import (
	"cmp"
	"context"
	"time"

	"github.com/skip2/go-qrcode"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type recordList struct {
	Records []client.Record `json:"records"`
	Pools   []poolStatus    `json:"pools"`
}

func (a *API) records(ctx context.Context, x *exchange) (list recordList, err error) {
	if list.Records, err = x.owner.Records(ctx); err == nil {
		list.Pools, err = a.pools(ctx)
	}
	return list, err
}

type recordDetail struct {
	client.Record
	History []client.Event `json:"history"`
}

func (a *API) record(ctx context.Context, x *exchange) (detail recordDetail, err error) {
	if detail.Record, err = x.owner.Record(ctx, x.id); err == nil && detail.Erased == nil {
		if detail.History, err = x.owner.History(ctx, x.id); ledger.CodeOf(err) == ledger.ErrErased { // just now
			detail.Record, err = x.owner.Record(ctx, x.id)
		}
	}
	return detail, err
}

func (a *API) grant(ctx context.Context, x *exchange) ([]client.Access, error) {
	var options client.GrantOptions
	f, err := x.form()
	if err == nil && f.Until != "" {
		options.Until, err = text.ParseUntil(f.Until, time.Now())
	}
	if err != nil {
		return nil, err
	}
	if x.PathValue("id") != "" {
		f.Records = []ledger.ID{x.id}
	}
	options.Kind, options.Label, options.Folder = cmp.Or(f.Kind, client.Strongest), f.Label, f.Folder
	granted, err := x.owner.Grant(ctx, f.Provider, f.Records, options)
	if ledger.CodeOf(err) == ledger.ErrNoStanding && f.Kind == "" { // the page names a kind, and asks first
		a.Log.Warn("making a direct grant", "reason", err)
		options.Kind = client.Direct
		return x.owner.Grant(ctx, f.Provider, f.Records, options)
	}
	return granted, err
}

func (a *API) revoke(ctx context.Context, x *exchange) (client.Revocation, error) {
	f, err := x.form()
	if err != nil {
		return client.Revocation{}, err
	}
	return x.owner.Revoke(ctx, x.id, f.Provider)
}

func (a *API) deny(ctx context.Context, x *exchange) (done, error) {
	f, err := x.form()
	if err != nil {
		return done{}, err
	}
	return done{}, x.owner.Deny(ctx, x.id, f.Provider)
}

func (a *API) erase(ctx context.Context, x *exchange) (client.Receipt, error) {
	receipt, err := x.owner.Erase(ctx, x.id)
	if err != nil && receipt.BlobKept { // the page must not suggest that the record survived
		a.Log.Warn("an erasure is unfinished", "error", err)
		return receipt, nil
	}
	return receipt, err
}

func (a *API) providers(ctx context.Context, _ *exchange) ([]ledger.Identity, error) {
	return a.Client.Providers(ctx)
}

func (a *API) teams(ctx context.Context, _ *exchange) ([]client.Team, error) {
	return a.Client.Teams(ctx)
}

func (a *API) keepers(ctx context.Context, _ *exchange) (client.Attendance, error) {
	return a.Client.Attendance(ctx)
}

type depositAddress struct {
	Address string   `json:"address"`
	QR      [][]bool `json:"qr"`
}

func (a *API) address(ctx context.Context, x *exchange) (depositAddress, error) {
	address, err := x.owner.Address(ctx)
	if err != nil {
		return depositAddress{}, err
	}
	modules, err := qrOf(address.Encode())
	return depositAddress{address.Encode(), modules}, err
}

func qrOf(content string) ([][]bool, error) {
	code, err := qrcode.New(content, qrcode.Low)
	if err != nil {
		return nil, err
	}
	return code.Bitmap(), nil
}
