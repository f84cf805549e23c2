package portal

import (
	"cmp"
	"context"
	"io"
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

func (p *Portal) records(ctx context.Context, x *exchange) (list recordList, err error) {
	if list.Records, err = x.owner.Records(ctx); err == nil {
		list.Pools, err = p.pools(ctx)
	}
	return list, err
}

type recordDetail struct {
	client.Record
	History []client.Event `json:"history"`
}

func (p *Portal) record(ctx context.Context, x *exchange) (detail recordDetail, err error) {
	if detail.Record, err = x.owner.Record(ctx, x.id); err == nil && detail.Erased == nil {
		if detail.History, err = x.owner.History(ctx, x.id); ledger.CodeOf(err) == ledger.ErrErased { // just now
			detail.Record, err = x.owner.Record(ctx, x.id)
		}
	}
	return detail, err
}

// upload encrypts the body as it arrives.
func (p *Portal) upload(ctx context.Context, x *exchange) (ledger.ID, error) {
	query := x.URL.Query()
	file := client.File{Name: query.Get("name"), Size: x.ContentLength, Open: func() (io.ReadCloser, error) { return io.NopCloser(x.Body), nil }}
	return x.owner.Put(ctx, file, client.PutOptions{Pool: query.Get("pool"), Again: true}) // a body can be read only once
}

func (p *Portal) grant(ctx context.Context, x *exchange) ([]client.Access, error) {
	var options client.GrantOptions
	f, err := x.form()
	if err == nil && f.Until != "" {
		options.Until, err = text.ParseUntil(f.Until, time.Now())
	}
	if err != nil {
		return nil, err
	}
	options.Kind = cmp.Or(f.Kind, client.Strongest)
	granted, err := x.owner.Grant(ctx, f.Provider, []ledger.ID{x.id}, options)
	if ledger.CodeOf(err) == ledger.ErrNoStanding && f.Kind == "" { // the page names a kind, and asks first
		p.Log.Warn("making a direct grant", "reason", err)
		options.Kind = client.Direct
		return x.owner.Grant(ctx, f.Provider, []ledger.ID{x.id}, options)
	}
	return granted, err
}

func (p *Portal) revoke(ctx context.Context, x *exchange) (client.Revocation, error) {
	f, err := x.form()
	if err != nil {
		return client.Revocation{}, err
	}
	return x.owner.Revoke(ctx, x.id, f.Provider)
}

func (p *Portal) deny(ctx context.Context, x *exchange) (done, error) {
	f, err := x.form()
	if err != nil {
		return done{}, err
	}
	return done{}, x.owner.Deny(ctx, x.id, f.Provider)
}

func (p *Portal) erase(ctx context.Context, x *exchange) (client.Receipt, error) {
	receipt, err := x.owner.Erase(ctx, x.id)
	if err != nil && receipt.BlobKept { // the page must not suggest that the record survived
		p.Log.Warn("an erasure is unfinished", "error", err)
		return receipt, nil
	}
	return receipt, err
}

func (p *Portal) providers(ctx context.Context, _ *exchange) ([]ledger.Identity, error) {
	return p.Client.Providers(ctx)
}

func (p *Portal) teams(ctx context.Context, _ *exchange) ([]client.Team, error) {
	return p.Client.Teams(ctx)
}

func (p *Portal) keepers(ctx context.Context, _ *exchange) (client.Attendance, error) {
	return p.Client.Attendance(ctx)
}

type depositAddress struct {
	Address string   `json:"address"`
	QR      [][]bool `json:"qr"`
}

func (p *Portal) address(ctx context.Context, x *exchange) (depositAddress, error) {
	address, err := x.owner.Address(ctx)
	if err != nil {
		return depositAddress{}, err
	}
	code, err := qrcode.New(address.Encode(), qrcode.Low)
	if err != nil {
		return depositAddress{}, err
	}
	return depositAddress{address.Encode(), code.Bitmap()}, nil
}
