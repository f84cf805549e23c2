package relay

import (
	"context"
	"errors"
	"io"
	"net/http"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type relayedBlobs struct{ *Relay }

var errAnswered = errors.New("the relay has answered")

func (b relayedBlobs) Put(ctx context.Context, write func(io.Writer) (ledger.Hash, error)) error {
	body, pipe := io.Pipe()
	var stored []byte
	sent := make(chan error, 1)
	go func() {
		answer, err := b.send(ctx, http.MethodPost, "blobs", io.NopCloser(body))
		if err == nil {
			stored, _ = io.ReadAll(io.LimitReader(answer, 128)) // a short one fails below
			_ = answer.Close()
		}
		body.CloseWithError(errAnswered)
		sent <- err
	}()
	digest, errWrite := write(pipe)
	pipe.CloseWithError(errWrite)
	switch err := <-sent; {
	case errWrite != nil && !errors.Is(errWrite, errAnswered):
		return errWrite
	case err != nil:
		return err
	case errWrite != nil || string(stored) != digest.String():
		return ledger.ErrIntegrity.Errorf("the relay stored other bytes than were sent")
	}
	return nil
}

func (b relayedBlobs) Open(ctx context.Context, digest ledger.Hash) (io.ReadCloser, error) {
	body, err := b.patiently(ctx, http.MethodGet, "blobs/"+digest.String(), nil)
	if err != nil {
		return nil, err
	}
	return download{body}, nil
}

// A download tells a broken connection from a damaged blob.
type download struct{ io.ReadCloser }

func (d download) Read(b []byte) (int, error) {
	n, err := d.ReadCloser.Read(b)
	if err != nil && !errors.Is(err, io.EOF) {
		err = ledger.ErrUnavailable.Errorf("the download from the relay broke off: %w", err)
	}
	return n, err
}

// DeleteErased is the only deletion that a relay makes.
func (b relayedBlobs) DeleteErased(ctx context.Context, id ledger.ID) error {
	_, err := b.fetch(ctx, http.MethodDelete, "erased/"+id.String(), nil)
	return err
}

var errOperator = ledger.ErrForbidden.Errorf("a relay lists no blobs, and deletes only those of erased records")

func (relayedBlobs) Delete(context.Context, ledger.Hash) error           { return errOperator }
func (relayedBlobs) List(context.Context, func(client.Blob) error) error { return errOperator }
