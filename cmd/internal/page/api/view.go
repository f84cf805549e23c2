package api

import (
	"context"
	"io"

	"github.com/maskledger/maskledger/internal/clinical"
)

// A bodyForm is for a route that takes only a file.
type bodyForm struct{}

func (bodyForm) inURL() {}

// view takes the bytes from the page, which then shows an attachment or a file of a bundle in the same way.
func (a *API) view(_ context.Context, x *exchange, _ bodyForm) (clinical.View, error) {
	view, err := clinical.Read(x.Body)
	if x.GetBody == nil { // a browser that is still sending takes an early answer for a failure
		_, _ = io.Copy(io.Discard, x.Body)
	}
	return view, err
}
