package api

import (
	"cmp"
	"context"
	"io"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/spool"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A fileForm is in the URL, since the body is the file.
type fileForm struct {
	Name string `json:"name"`
	Type string `json:"type,omitempty"`
	Pool string `json:"pool,omitempty"`
}

func (fileForm) inURL() {}

// file is the request's body, which is encrypted as it arrives.
func (x *exchange) file(f fileForm) client.File {
	file := client.File{Name: f.Name, Type: f.Type, Size: x.ContentLength, Open: x.GetBody}
	if file.Open == nil {
		file.Open = func() (io.ReadCloser, error) { return io.NopCloser(x.Body), nil }
	}
	return file
}

// keep lets the body be read more than once, as it is when the file may be stored already.
func (x *exchange) keep(file *client.File) (discard func(), err error) {
	if x.GetBody != nil {
		return func() {}, nil
	}
	held, err := spool.New()
	if err != nil {
		return nil, err
	}
	if _, err := io.Copy(held, x.Body); err != nil {
		held.Discard()
		return nil, err
	}
	file.Open = func() (io.ReadCloser, error) { return io.NopCloser(held.Reader()), nil }
	return held.Discard, nil
}

type uploadForm struct {
	fileForm
	Compare bool `json:"compare,string,omitempty"`
}

// upload returns the earlier record if the page says that the file may be a repeat, and it is one.
func (a *API) upload(ctx context.Context, x *exchange, f uploadForm) (ledger.ID, error) {
	file, options := x.file(f.fileForm), client.PutOptions{Pool: f.Pool, Again: !f.Compare}
	if f.Compare {
		discard, err := x.keep(&file)
		if err != nil {
			return ledger.ID{}, err
		}
		defer discard()
	}
	return x.Owner.Put(ctx, file, options)
}

type depositForm struct {
	fileForm
	Address string `json:"address"`
}

func (a *API) deposit(ctx context.Context, x *exchange, f depositForm) (ledger.ID, error) {
	addresses, err := client.FindAddresses(f.Address)
	if err != nil {
		return ledger.ID{}, err
	}
	file := x.file(f.fileForm)
	discard, err := x.keep(&file)
	if err != nil {
		return ledger.ID{}, err
	}
	defer discard()
	var result client.Stored
	_, err = a.Client.DepositAll(ctx, addresses, []client.File{file}, client.PutOptions{Pool: f.Pool}, func(_ int, stored client.Stored) { result = stored })
	return result.ID, cmp.Or(err, result.Err)
}
