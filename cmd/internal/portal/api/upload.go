package api

import (
	"context"
	"io"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/spool"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// file is the request's body, which is encrypted as it arrives.
func (x *exchange) file() client.File {
	query := x.URL.Query()
	file := client.File{Name: query.Get("name"), Type: query.Get("type"), Size: x.ContentLength, Open: x.GetBody}
	if file.Open == nil {
		file.Open = func() (io.ReadCloser, error) { return io.NopCloser(x.Body), nil }
	}
	return file
}

// upload returns the earlier record if the page says that the file may be a repeat, and it is one.
func (a *API) upload(ctx context.Context, x *exchange) (ledger.ID, error) {
	file, options := x.file(), client.PutOptions{Pool: x.URL.Query().Get("pool"), Again: x.URL.Query().Get("compare") != "true"}
	if !options.Again && x.GetBody == nil { // comparing reads it twice
		held, err := spool.New()
		if err != nil {
			return ledger.ID{}, err
		}
		defer held.Discard()
		if _, err := io.Copy(held, x.Body); err != nil {
			return ledger.ID{}, err
		}
		file.Open = func() (io.ReadCloser, error) { return io.NopCloser(held.Reader()), nil }
	}
	return x.owner.Put(ctx, file, options)
}

func (a *API) deposit(ctx context.Context, x *exchange) (ledger.ID, error) {
	addresses, err := client.FindAddresses(x.URL.Query().Get("address"))
	if err != nil {
		return ledger.ID{}, err
	}
	if len(addresses) > 1 {
		return ledger.ID{}, ledger.ErrInvalid.Errorf("there are %d addresses in that text, and a file goes to one", len(addresses))
	}
	return a.Client.Deposit(ctx, addresses[0], x.file(), client.PutOptions{Pool: x.URL.Query().Get("pool")})
}
